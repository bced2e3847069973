"""The CTRUM unscented Kalman filter, which fuses single ranges with an IMU."""
