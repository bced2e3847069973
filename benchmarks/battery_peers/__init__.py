"""The `soc` kernel written again by hand, to time the fixed executor against."""
