"""What `bittrue calibrate` does around the calibration: its sources, and its summary."""
