"""The constants of `TrustRegion`. They were tuned on CEC 2006 and BBOB.

A radius is in scaled coordinates, where the start range is 1.
"""

# The radius.
MIN_RADIUS = 1e-11  # a hundred rounding errors
MIN_INITIAL_RADIUS, MIN_RESTART_RADIUS = 1e-8, 1e-6  # a smaller descent has no room to work
LOCAL_RADIUS = 0.01  # at which a descent has chosen its basin
BOUNDARY_STEP = 0.9  # of the radius; a longer step was held back by the region, not by the model
ROUNDING = 1e-13  # of a scaled coordinate

# The shape of the region.
SHAPE_LEARNING_RATE = 0.2  # low, since one model's curvature is unreliable
MAX_LOG_CURVATURE = 3.0  # the logarithm of the largest ratio of curvatures that one model may teach
MIN_CURVATURE = 0.1  # of the slope; less does not shape the region
DILATION = 0.1  # little, since in a smooth valley the fit does better
MAX_CONDITION = 1e5  # beyond this, steps would lose their precision
BOUND_TOLERANCE = 1e-9  # in radii; a step that ends this near to a bound was meant to touch it

# The interpolation set, and the geometry steps that keep it poised.
ARCHIVED_MODELS, ARCHIVE_SIZES = 3, (60, 300)  # the points of so many models, within these limits
MIN_DISTANCE, MAX_DISTANCE = 1e-6, 1e12  # in radii; other points would ruin a model's precision
MAX_OUTPUT = 1e300  # so that differences stay finite
MIN_HEIGHT = 1e-4  # above zero, for a lower bound of 0, whose logarithm must stay finite
MIN_GEOMETRY_STEP = 0.9  # of its full length; the shortfall is random, to avoid repeats
GEOMETRY_STEPS, GEOMETRY_STEPS_PER_VARIABLE = 8, 4  # in a row, before the model's word is taken

# The reduction ratio.
RATIO_TOLERANCE = 0.3  # how near to 1 the ratio of an accurate step is
RECENT_STEPS = 3  # whose reductions show the pace
ERROR_DECAY = 0.5  # of a constraint's model error is remembered after another step

# The criticality test. A step must promise this share of the noise, within these shares of |f|.
NOISE_SHARE, MIN_REDUCTION, MAX_REDUCTION = 0.3, 1e-11, 1e-7

# The other ends of a descent.
MAX_NOISY_ITERATIONS, MAX_INFEASIBLE_ITERATIONS = 3, 10  # in a row
STATIONARY_VIOLATION = 0.99  # of the violation is left by a step that cannot reduce it

# Restoration steps, which give a feasible point while the centres approach from outside.
RESTORATION_DISTANCE = 0.1  # in radii; from this near, a short step is likely to end feasible
RESTORATION_RADIUS = 8.0  # times the violation, which leaves the step room to get inside
RESTORATION_INTERVAL = 4  # evaluations at the least, and at most this part of all
RESTORATION_PAYOFF = 10.0  # times the step's price, by which the centre must lead the best point

# Hidden constraints.
FAILURES_PER_VARIABLE = 4  # enough to place a plane, and few enough to follow a curved boundary
JUMP_SLOPES, JUMP_ERRORS = 3, 30  # an error is a jump at so many slopes, and so many last errors
SAME_JUMP = 0.7, 1.4  # a jump is as high from any distance, and a steep valley is not

# Known constraints.
EQUALITY_BAND = 1e-8  # in radii; the step rule needs some room, and a repair takes it back
MAX_CURVATURE = 1e3  # at a slope of 1; more is a finite difference across a corner
RANK_TOLERANCE = 1e-6  # equalities whose normals differ by less are one
BOUNDARY_SHIFT, BISECTIONS = 1e-3, 30  # to measure a boundary: how far apart, and how finely

# Integers.
CELLS_IN_REACH = 1.5  # at first, so that each integer can move to its next value
ROUNDINGS = 4  # are tried, since each costs a subproblem

# Speculation.
MAX_PENDING = 2  # times the points of a linear model; more workers do better on another descent
PENDING_SHARE = 0.5  # of a first model's points may be pending, and are taken to change nothing
MAX_LOOKAHEAD = 1.5  # in radii; a pending step that has gone further is not built upon
BACKTRACKING, MIN_BACKTRACKING = 0.4, 0.2  # of the shortest pending step, down to so many radii
MIN_SEPARATION = 0.1  # of a step's length; an end that is nearer to a pending point adds nothing
LOOKAHEAD_RADIUS = 0.6  # of a pending step's length, for geometry steps around its end

# Multistart.
MAX_DESCENTS = 8  # side by side, when there are workers to spare
JOINING_DISTANCE = 3  # in radii; a few steps could reach a point that is this near
POLISHING_RADIUS = 1e-3  # small enough to stay in the best point's basin
WIDENED_RADIUS = 0.1  # of the descent that replaces a stalled one, wide enough to see over noise
# Of a fit's mean square. A smaller reduction moves the parameters by under 3% of their standard
# errors, so other optima matter more.
FIT_TOLERANCE = 1e-3
MAX_FREE, BLOCK_SIZE = 128, 64  # with more variables, a fit is too slow, so a descent moves a block
BLOCK_BUDGET = 4 * BLOCK_SIZE  # evaluations, for a few steps; then the next block has its turn
