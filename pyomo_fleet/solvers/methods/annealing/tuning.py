"""The constants of annealing. Each was searched for on six models of four formulations together.

Costs are in units of the layout's `scale`, which is what one unit is worth in a limit that binds.
"""

# A run
TEMPERATURE, COOLING = 0.08, 25.0  # the first temperature, and how many times lower the last one is
FIRST_TEMPERATURE = 0.04  # of the short run that has to find the first plan
KEPT_TEMPERATURE = 0.02  # of the run from an earlier solve's plan, most of which should stay
REPEATED_TEMPERATURE, TEMPERATURE_SPREAD = 0.16, 0.7  # where there are many runs, each draws its own
REHEAT, REHEAT_SPREAD = 0.21, 0.15  # of a run from the best plan, which changes about a third of it
THRESHOLD_RANGE = 0.2  # how far from one half a new rounding may put its threshold
# Of new roundings and of reheating: what each is expected to gain, the memory, and the least share.
START_SHARES = (0.1, 1.0), 0.8, 0.15
# After this share of the runs, dives search around the run's own point, though it is no better, to diversify.
DIVERSIFICATION = 0.4
QUENCH = 0.85  # from here on weights only rise, so that the run ends feasible
SOFTNESS, HARD_FROM = 4.0, 0.8  # until then a long limit is soft by a few units, which decouples the sites

# The weights of rows, as multiples of their duals. Just above 1, a walk can pass through violations.
SHORT_WEIGHT, LONG_WEIGHT = 1.2, 2.3
FIRST_SHORT_WEIGHT, FIRST_LONG_WEIGHT = 2.0, 1.25  # times those
SHORT_FLOOR, LONG_FLOOR, BALANCE_FLOOR = 0.33, 0.04, 8.0  # for rows with little or no price
STEP_PENALTY = 0.08  # in units of the row, for any violation, so that a near miss is not nearly free
# At one weighing. A binding row is then violated a tenth of the time.
RISE, FALL, SOFT_RISE = 0.2, 0.98, 0.11
HEAVIEST = 1e7  # times a row's least weight; keeps weights inside single precision
# Work between weighings. If weights rise faster than moves can repair rows, costly repairs stay.
WEIGHING_SWEEPS, QUICKEST_SWEEPS, WORK_PER_VIOLATION = 45, 3, 20_000

# Starting a move
FOCUS, QUENCH_FOCUS = 0.07, 0.5  # the share of moves that start at a violated row
HALF_CHANCE = 0.015  # a column with this reduced cost is tried half as often as one with none
JUMP = 0.11  # the share of starts that go all the way to a bound

# Building a move
CHAIN_STEPS = 70  # a few lives of an asset
WINDOW = 48  # nonzeros of a long row that one choice looks at
NOISE = 0.33  # the most that is added at random to a reduced cost
REUSE, OPENING = 1.1, 0.6  # in units of noise: for using a column again, and for each balance left off
SHORTLIST = 1.3  # a column this much costlier than the best so far is not priced in full
FIRST_TRUST = (-0.4, 0.8)  # its range in the first chain, which often follows the duals alone
REPAIRS, SWITCH_REPAIRS = 4, 15  # further chains; closing a switch moves all the columns that it limits
GIVE_UP = 0.35  # a move whose reduced cost is this far above what would be accepted is given up
ONE_UNIT = 0.65  # the share of repairs that move one unit, and not all the way
LONG_REPAIR = 0.07  # a long limit can be repaired anywhere, so it is rarely worth repairing here
