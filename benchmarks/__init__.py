"""Speed, memory and accuracy figures. Each module has a `measure()` that yields its figures."""
