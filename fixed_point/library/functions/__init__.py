"""Functions of one or two signals, from small tables."""
