"""Checking a module against the bit-true model, and explaining a difference."""
