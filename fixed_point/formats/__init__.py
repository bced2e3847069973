"""Fixed-point formats, casts into them, and the table that gives each signal one."""
