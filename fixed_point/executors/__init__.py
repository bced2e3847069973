"""The ways to run a design on this machine."""
