"""Synthesisable SystemVerilog with AXI4-Stream ports, in two architectures."""
