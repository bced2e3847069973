"""The built-in procedures. `hil.bench.catalogue` names them."""
