"""The simulated link: transmitter, lasers, fibre, noise and ADC."""
