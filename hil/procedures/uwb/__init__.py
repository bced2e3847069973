"""Procedures with a UWB tag."""
