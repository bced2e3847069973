"""Procedures on a waveform generator and an oscilloscope."""
