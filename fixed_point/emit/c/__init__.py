"""C99 with no heap, no floating point and no undefined behaviour."""
