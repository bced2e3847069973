"""The fixed choices that join the fix to the filter, shared by the reference and the kernel."""

MEMORY_S = 2
"""How long a range still counts in the fix of a tag at rest."""
MEMORY_HALVING_M_S = 4
"""The speed at which it counts half as long."""

ANCHOR_BIAS_LEAK = 1 / 8
"""Pulls the anchors' biases to zero, so that together they cannot shift the track."""
MOST_BIAS_STEP_M = 3 / 16

START_MISFIT_M = 2
START_DOP = 64
LEAST_START_SIGMA_M = 0.5
MOST_START_SIGMA_M = 16

DOUBT_GAIN = 1 / 16
RESTART_DOUBT = 1 / 4
"""The filter restarts when it rejects this share of the ranges that agree on a fix."""
