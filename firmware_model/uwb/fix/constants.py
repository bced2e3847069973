"""The fixed choices of the position solve, shared by its reference and its kernel."""

SLOTS = 8
"""The most ranges in one fix."""
REFINEMENTS = 2
"""Gauss-Newton steps before the screening, and again after it."""

KNOWN_HEIGHT_WEIGHT = 64
FOLLOWED_HEIGHT_WEIGHT = 1 / 2
FREE_HEIGHT_WEIGHT = 1 / 16
"""Weights of the height against that of a range. The last decides between mirror images."""
USUAL_DROP_M = 0.75
"""How far below the anchors' mean a tag of unknown height is first looked for."""
DAMPING = 2**-9
"""Keeps the solve defined where the anchors are in a line."""
LONGEST_RANGE_M = 1000
MOST_DROP_M = 100
MOST_RESIDUAL_M = 60

FEWEST_TO_NAME = (5, 7)
"""Anchors that it takes to name one as blocked, and two."""
SHORT_RANGE_PENALTY = 3
"""Blocking lengthens a range, so a short one takes this many more squared thresholds to name."""
LEAST_REDUNDANCY = 2**-8
"""Below this, the other anchors cannot check a range."""
