"""The cocotb bench of any kernel. It needs only cocotb, so an exported folder carries a copy."""
