"""Turning outputs off, however a run ends."""
