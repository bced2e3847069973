"""A simulated rig on a simulated drive, with known truth."""
