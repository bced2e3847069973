"""Virtual waveform generators and oscilloscopes, and the simulated link between them."""
