"""The steps of Kalman filters: linear, extended and unscented."""
