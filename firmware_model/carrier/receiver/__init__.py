"""What surrounds the filter: timing, level, acquisition, lock, and the 90-degree ambiguity."""
