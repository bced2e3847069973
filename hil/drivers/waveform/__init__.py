"""Waveform generators and oscilloscopes."""

from hil.drivers.waveform.capabilities import Capture, Oscilloscope, WaveformGenerator

__all__ = ["Capture", "Oscilloscope", "WaveformGenerator"]
