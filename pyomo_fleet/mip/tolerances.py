"""The solver's one tolerance policy. docs/solver.md states it for users.

`verify` accepts a point with exact integers, inside its bounds, that misses no row by more than

    TOLERANCE * min(1, the row's largest coefficient)  +  ROUNDING_NOISE * the sum of the sizes of its terms.

`sizes` says what a coefficient is for a nonlinear term, and for a column in small units.
Whatever claims something has to allow for every such point. Presolve does that by carrying `Margins`.
"""

TOLERANCE = 1e-6  # that of the common solvers, so that a model means the same here
# Share of a row's gross sum that floating point can lose. Far below one unit of any count in the row.
ROUNDING_NOISE = 1e-12
# A bound allows for points that use this share of the tolerance: a few roundings of each number. Allowing
# for all of it would leave a gap on every linear program, for plans that only the tolerance makes cheaper.
DATA_ROUNDING = 1e-3
# What is left of two numbers that were meant to cancel, as a share of their sizes.
CANCELLED = 1e-14
# What our own methods aim for, in rows with a largest coefficient of 1: well inside what `verify` allows.
WORKING_TOLERANCE = 1e-9
# A gap of this many cost units is rounding noise. It lets a plan that costs nothing be proved optimal.
NO_GAP = 1e-9
# The size assumed of a column without a bound, where its rounding noise has to be allowed for.
UNBOUNDED_SIZE = 1e9
