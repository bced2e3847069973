"""Double-sided two-way ranging: from time stamps to ranges."""
