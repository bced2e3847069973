"""Simulation and synthesis of the RTL of any kernel."""
