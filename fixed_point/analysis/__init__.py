"""How far fixed point is from float, and which formats a stimulus calls for."""
