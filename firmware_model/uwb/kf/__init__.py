"""The constant-velocity Kalman filter that the UKF is compared with."""
