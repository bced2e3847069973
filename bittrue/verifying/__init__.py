"""What `verify` runs for a model, and how it tells the result."""
