"""The hardware-in-the-loop bench.

Its public names are in `hil.bench`, `hil.config`, `hil.drivers`, `hil.mcu`, `hil.recording`,
`hil.transports` and `hil.virtual`. None is imported here, so that the guardian starts quickly.
"""
