"""A folder of C, RTL, vectors and benches that needs nothing of bittrue."""
