"""Tests of a cell, after Spagnol, Rossi and Savaresi. The defaults suit their 4.4 Ah cell."""
