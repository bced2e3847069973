"""The filter's state layout and fixed choices, shared by its reference and its kernel."""

VELOCITY, ACCELERATION, PLACE = slice(0, 2), slice(2, 4), slice(4, 6)
"""The six states of the motion model. Those that enter it non-linearly come first."""
HEIGHT, BIAS, ALIGNMENT = 6, 7, slice(8, 10)
"""The alignment is the cosine and sine of the angle from the levelled IMU to the anchors' frame."""
POSITION = slice(4, 7)
STATES = 10

LONGEST_STEP_S = 1 / 16
CREEP_M_S = 0.25
"""Below this speed the turn rate fades to zero, as a tag at rest has no heading."""
FASTEST_TURN_RAD_S = 4
REACH_M = 4000
"""How far from the origin a position can be, along each axis."""
TOP_SPEED_M_S = 100
TOP_ACCELERATION_M_S2 = 100

START_VELOCITY_SIGMA_M_S = 8
START_ACCELERATION_SIGMA_M_S2 = 2
START_HEIGHT_SIGMA_M = 0.75
SLOPE_VARIANCE_S = 1 / 128
"""The height wanders by this much more for each (m/s)² of speed."""
MOST_HEIGHT_VARIANCE_M2 = 4

DOUBTED_SIGMAS = 2
"""A range further from its prediction is given as much noise as makes it this far."""
GATE_SIGMAS = 5
LOST_AFTER_S = 4
LOST_VARIANCE_M2 = 1024

IMU_GAP_S = 0.25
"""After a longer silence the IMU is levelled anew."""
LEVELLING_S = 2
MOST_TILT_ERROR = 1 / 16
"""A larger one is taken to be a manoeuvre."""
GYRO_BIAS_GAIN_PER_S2 = 3 / 32
MOST_GYRO_BIAS_RAD_S = 1 / 8
MOST_FORCE_M_S2 = 40
MOST_ANGLE_RAD = 0.5
"""Of the turn between two samples."""
IMU_DECAY_PER_S = 1 / 8
"""Of the acceleration that the IMU does not explain."""
ALIGNMENT_DRIFT_PER_S = 2**-11
ALIGNMENT_LOSS_PER_S = 2
"""How fast the alignment is forgotten with an IMU, and without one."""
