"""The constants of `StochasticTrustRegion`. A radius is a share of a variable's start range."""

# The box.
MIN_RADIUS, MAX_RADIUS = 1e-9, 0.25  # over a wider one, a local model is mostly bias
DRIFT_DECAY = 0.8  # of the drift is left after a move
# Outputs often soar at a bound, so a move goes only this share of the way there, until it is
# within so many radii of it.
FRACTION_TO_BOUNDARY, BOUND_TOLERANCE = 0.7, 0.1
MIN_ROOM = 0.2  # in radii; with less, a design point goes half as far the other way

# The models.
MAX_DISTANCE = 5.0  # in radii; samples beyond this say nothing of the box
PENALTY_RATIO = 1e3  # times as far above the median as the best is below it, f is no measurement
EQUALITY_BAND = 1e-6  # in radii; the step rule needs some room in a required equality
INSET = 0.02  # in radii, for the models' own error on a constraint that has no noise

# The trial of a step.
SHORT_STEP = 0.7  # in radii, or of the way to a bound
BOUNDARY_STEP = 0.9  # in radii; such a step is also tried at twice its length
TRIAL_POINTS = 4  # the centre, and a step at up to three lengths
SAME_POINT = 0.2  # in radii; the user may have rounded a point by less
LOW_RATIO = 0.1  # of the actual reduction to the predicted one
SUFFICIENT_REDUCTION = 0.5  # of the noise of a difference, for a design point to beat the step

# The comparison of a rival with the centre.
MIN_BATCHES, MAX_BATCHES = 3, 12  # fewer show no variance; after more, the two are about equal
SIGNIFICANCE = 2.0  # in standard errors
REMEMBERED_CENTRES = 6  # beside the first

# Workers.
PATIENCE = 3  # a batch seems lost once this many times its size in later points have come in
SPECULATIVE_SHARE = 0.02  # of the pending runs, for each point that an idle worker gets
