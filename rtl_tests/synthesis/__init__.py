"""Area and speed of the emitted RTL, from Yosys and nextpnr."""
