"""Multilateration and NLOS screening of one round of ranges."""
