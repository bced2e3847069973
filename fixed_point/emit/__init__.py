"""Writing a design as C and as SystemVerilog."""
