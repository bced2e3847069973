"""The registration of one pair of clouds."""
