"""The constants that the compiled core and its NumPy twin share. The core reads them at import."""

# The first look at the data: `enclosure/core_set.py`, `preconditioning.py` and `affine_hull.py`.

SEEDS_PER_DIMENSION = 4
#: With few columns a step costs the same on a few more rows, and they save a round.
EXTRA_SEEDS = 12
#: A round that Python runs costs so much more that these further seeds repay themselves.
SEEDS_FOR_PYTHON_ROUNDS = 60
#: A sample can whiten the data if it has this many rows for each column.
SAMPLED_PER_COLUMN = 10
#: A squared shift, or log-scale, of up to this over a sample's size may be mere chance.
SAMPLING_ERROR = 4.0
#: Scales and standardised lengths in this range can be squared without loss.
LEAST_ORDINARY, MOST_ORDINARY = 1e-100, 1e100
#: A Gram matrix squares the condition number, so it serves only below this.
MAX_GRAM_CONDITION = 1e5
#: Rows plainly span every column if their rounding, whitened and squared, is less than this.
MAX_BLUR = 0.1
#: How far an entry may be off. In proportion to its size: by this many units of its type's
#: precision, and of float64's. In proportion to its column's range: by this many units of its
#: type's precision, and of float64's for each column.
STORED_ULPS, FLOAT64_ULPS, SPREAD_ULPS, ULPS_PER_COLUMN = 1.5, 3, 2, 64
#: Rows get their own shares of the noise if less than this share of it is our own arithmetic.
MAX_GRADED_FLOOR = 0.5
#: A row is off the hull at this multiple of the noise, so those that defined it never are.
OFF_HULL = 1.25
#: The first guess at the hull comes from this many rows, or this many for each column.
MIN_SPANNING_ROWS, SPANNING_PER_COLUMN = 256, 4
#: Old weights that are further than this from optimal do no better than a fresh start.
MAX_WARM_ERROR = 0.5

# The rounds: `enclosure/rounds.py`, `working_set.py` and `far_rows.py`.

#: A round is solved to a tenth of the error that the entering rows bring, and at first loosely.
LOOSEST_TOL, TIGHTENING = 0.05, 0.1
#: Where many rows touch, only a solve beyond the tolerance brings the others within it.
EXTRA_TIGHTENING = 0.5
#: A working set can be far harder than the whole, so a long solve pauses to look for more rows.
STEPS_PER_DIMENSION = 5000
#: A row this much longer than the others, squared, calls for a new preconditioner.
MAX_LEVERAGE = 1e3
#: A row with no weight leaves the working set once its kappa is this far below `n`, or sooner.
MAX_KEPT_SLACK = 0.1
#: Rows just inside tend to come out as the weights settle. So the working set keeps the nearest,
#: up to this multiple of the support.
SPARE_ROWS = 1.25
#: The data is not read again while a listed row is this far outside: a new list would go stale.
ROUGH_EXCESS = 0.02
#: A shortlist has enough rows for several rounds, and few enough to measure in every round.
SHORTLIST_PER_DIMENSION = 8
#: Gathering scattered rows costs about twice as much as reading them in order.
MAX_GATHERED_SHARE = 0.6
#: A bound that passes from one ellipsoid to the next grows by this multiple of their rounding.
REACH_SLACK = 4

# Projected Newton: `solvers/_newton.py`.

#: Up to this many points for each dimension, equal weights are the best start.
MAX_UNIFORM_POINTS = 8
#: A step frees at most this multiple of the support and the dimension.
MAX_FREE_GROWTH = 2
MAX_DAMPING, MIN_DAMPING = 0.5, 1e-12
MAX_HALVINGS = 30
#: Near the optimum the objective changes by less than its rounding, which is this many ulps.
OBJECTIVE_ULPS = 16
#: Newton has stalled when this many steps have not cut the error to this share.
PATIENCE, EXPECTED_CUT = 5, 0.25

# Its systems: `solvers/_hessian.py` and `_gradient.py`.

#: Beyond this many free weights, conjugate gradients cost less than a factorisation.
MAX_CHOLESKY_ROWS = 48
#: In NumPy each of their steps costs dozens of calls, so a factorisation wins up to this order.
MAX_NUMPY_CHOLESKY_ORDER = 150
#: Woodbury's identity divides by the diagonal.
MIN_LOW_RANK_DIAGONAL = 1e-10
#: Storing the Hessian costs as much as `count / (2 n)` products, and makes the others nearly free.
MAX_STORED_PER_DIMENSION, MAX_STORED_ROWS = 6, 6000
#: A run of conjugate gradients may take this many steps, or the time of an interior-point step.
MIN_RUN_LIMIT = 200
#: The model's damping, as a multiple of its slopes' root mean square.
RUN_DAMPING = 1.5
#: A run ends at this share of the tolerance, or once it has cut the error to this share.
RUN_TOL, RUN_CUT = 0.7, 1e-3
#: The model is off by about this times the squared error, so a run far from the optimum ends there,
#: but not before it has cut the error to this share.
MODEL_ERROR, LEAST_CUT = 0.3, 0.5
#: A step's length starts near the inverse of the unit diagonal, and changes by these at most.
FIRST_LENGTH, MIN_STRETCH, MAX_STRETCH = 0.8, 0.2, 1.8
#: After a trial that gains nothing, the length is cut to this share or less.
RETREAT = 0.5

# Interior-point steps: `solvers/_interior.py`.

#: Each step factorises a matrix, which is too slow beyond this order.
MAX_INTERIOR_ORDER = 5000
MAX_INTERIOR_STEPS = 100
#: The start spreads this much weight over all points, and adds at most this share to the slacks.
INTERIOR_SPREAD = 0.1
TO_BOUNDARY = 0.99

# One weight a step: `solvers/_coordinate.py` and `_steps.py`.

#: A refresh costs about `n` steps, and each step adds about one rounding error.
STEPS_PER_REFRESH, REFRESH_STEPS_PER_DIMENSION = 1000, 10
#: A point at the origin has kappa = 0, and every rule then drops it.
SMALLEST_KAPPA = 1e-100

# A cell given the rest of its row: `_screen/checks/row/views/conditionals.py`.

#: Underflow is slow, and a density with a lower log, beside the highest, counts for nothing.
NEGLIGIBLE_LOG = -60.0
#: Sweeping out gaps leaves at least this share of a pivot. Less would be rounding.
LEAST_PIVOT = 1e-12

# `solvers/_dual`, and the limits of the core's own loops.

MAX_HISTORY_ROWS = 2**14
#: Up to this order, a call of BLAS or LAPACK costs more than it saves.
MAX_OWN_ORDER = 160
#: With wide vectors the core's products keep up with BLAS's, until their matrix leaves the cache.
MAX_OWN_PRODUCT_ORDER = 512
#: Keeps a covariance positive definite after rounding, however large its entries.
JITTER = 1e-12

#: An ensemble's cell is flat in any direction with less spread than this, in deviations.
FLAT_CELL = 1e-6
