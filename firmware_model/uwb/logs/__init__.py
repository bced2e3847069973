"""Readers of tables, of captured terminal sessions, and of the boards' reports."""
