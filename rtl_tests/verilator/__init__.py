"""Verilator without make or Perl: finding it, building with it, and the loop for bulk vectors."""
