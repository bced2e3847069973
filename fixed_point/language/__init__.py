"""The kernel language: Python functions traced into a dataflow graph."""
