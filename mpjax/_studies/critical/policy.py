"""Every number that was chosen, and not derived, in the search for a transition.

A comment names the model that set a number. Where it names none, the number is a round choice that
no single model decided. `python -m experiments.calibration` judges any change.
"""

import math

# The budget. Shares are of the whole.

BONDS_PER_SECOND = 1e10  # on two cores, where an update costs its neighbours and ten more
JAX_SLOWER = 6  # than the native kernels on a CPU, until a run has been timed
OVERRUN = 1.12  # for a last look at the peaks, when scaling fails at the very end
SLACK = 0.03  # by which the last run of scaling may end late, and the cost of a side question
ANNEALING = 0.08
LOCATED, THREE_SIZES, ALL_SIZES = 0.18, 0.7, 0.85  # by when each is to be done
DECIDED = 0.7  # from when any fault ends scaling, so that enough is left for the peaks
LEAST_SLICE, SLICE_OF_THE_SPENT = 1 / 40, 1 / 6  # that one size gets at a time
USED, LEFT_OVER = 0.95, 0.015  # of what is left, for one slice; and what is not worth one
SECOND_LOOK = 0.05  # at a fault. Without it, one open Ising cube in six seems too steep.
ROOM = 0.5  # of what is left, that a further size may need
# Shortest runs that must fit into that, for a size whose slope will stay unclear. Layers that are
# coupled 1600 times more weakly need such a size, since their error is that of the corrections.
RUNS_OF_A_SIZE = 4
GROWTH = 3  # of a run that did not suffice, and from one size's share to that of the next

# How sure to be, in errors.

LIKELY = 2  # to change course
LIKELY_TOO_STEEP = 1.5  # the same for a slope, where to wait would waste the budget
SURE = 3  # to state something
SUREST = 4  # to state it of the most striking of many points

# The shape of the lattices, in units of the correlations.

ELONGATED = 4  # twice that of a box of primitive fcc cells, which still scales as a cube does
# Widths of the largest lattice, from the square Ising model with J = 1 and 0.02 or 0.01. Below the
# first, exponents are those of a strip. Below the second, T_c misses by four errors.
NARROW, HOPELESS = 8, 4
MOST_SKEWED = 3  # the elongation up to which xi / L gives the stiffness of an angle
THIN = 3  # times shorter than the longest side, from which a side is only a few layers
SLAB = 1.5  # the distortion from which curves may steepen as those of a few layers do
# Sides over the length that an anisotropy sets in a plane, from which two sizes cross near T_c,
# and from which they scale.
ANISOTROPY_FELT, ANISOTROPY_LENGTHS = 1.9, 4
MOST_TWIST = 0.2  # of a turn, with which a spiral still scales
LONGEST_PERIOD = 6  # in cells. Sizes must hold a shorter one; a longer one counts as a spiral.
NEAR_WAVES = 0.03  # of J(q), within which heat may pick any wave of a strained spiral
ALIKE_WAVES = 0.02  # of the step in J(q) to a neighbouring wave that fits
WHOLE_DIMENSION = 0.25  # within which a graph's must be a whole number; a random graph's drifts
IN_PIECES = 0.5  # of the sites, under which the largest connected part is one of many

# The update.

SATISFIED = 0.9  # of the couplings, from which clusters follow the correlations
STRONG_FIELD = 0.1  # of the exchange on a site, from which it pins every cluster
FLIPS_BETWEEN_CLUSTERS = 8  # sweeps of Ising spins, which are far cheaper

# Reading the order off annealed paths.

ANNEALING_STOPS, ANNEALED_PATHS = 24, 32
ANNEALING_SWEEPS = 4, 300  # at each stop: the fewest, and those for which a larger size is taken
MOST_ANNEALED_SITES = 20_000
ALIKE = 0.15  # of the strongest wave. Each path picks its own among equals, so counts scatter.
TAKEN_HOLD = 0.6  # of the largest share at any temperature
FITTING_BONUS = 1.3  # within which noise cannot tell, so that waves that fit every size win
# An order holds this share of the spins' whole weight, and so many times that of random spins.
# The spin liquids of the kagome and pyrochlore lattices stay below them.
LEAST_SHARE, LEAST_CONTRAST = 0.15, 4
# Among many soft waves the strongest is often twice as large as the watched ones, by chance alone.
OVER_THE_WATCHED, OVER_THE_LEVEL = 3, 1.5

# A first, rough place.

WIDENING = 1.03  # small sizes may cross a little outside a bracket that holds the critical point
WIDER = 1.1  # the same for a level, which a small size passes further off, and for the search
SCAN_POINTS, SCAN_ROUNDS = 7, 6  # the rounds are those that should fit before the deadline
SCAN_PATHS, SCAN_PATHS_WHEN_DEAR = 16, 9
FIRST_SWEEPS, MOST_GROWTHS = 16, 5  # they grow while the range will not narrow
SWEEPS_FOR_A_LEVEL = 32
CONTRAST = 1.3  # sizes in this ratio, such as 6 and 8, differ by more than a short run's noise
RIGID = 1e-3  # a ratio so deep in the ordered phase that its fluctuations may not be sampled
# Shares of the ratios of random spins, from which there is no order.
HOT_WAVE, HOT_MOMENT = 0.4, 0.8
NARROW_RANGE, NOISE_RANGE = 1.5, 0.3  # in the reach of reweighting, of the small and the large size

# Equilibrated runs.

FEWEST_PATHS, MOST_BLOCKS = 32, 8  # a run has up to that many times the fewest
FORGET = 15  # autocorrelation times before the first measurement
FIRST_WATCH = 64  # sweeps over which a size's paths are first watched
STARTS_MEET = 0.5  # within that many thermal widths
LEAST_WARM_UP = 10  # measurements of the watched paths
LONGER_WARM_UP, TRIES = 1.5, 5  # after a run whose starts disagree, and how often
# A path is at least so many warm-ups long. Under the second, half of one leaves a bias far below
# the noise. From the third on, more paths are added.
SHORTEST_PATH, BRIEF_PATH, LONG_PATH = 1.5, 6, 30
CLEAR_SLOPE = 0.15  # the error of the logarithm of a slope, with which a size points the way
SHARPENINGS = 4  # runs to get there
# In log(xi / L): the distance of runs on both sides, and the range that is taken as a parabola.
SPREAD_STEP, PARABOLA = 0.11, 0.17
FEWEST_WINDOWS = 3  # between the outer runs, below which reweighting does as well

# Ladders of temperatures, for disorder.

WIDE_RUNGS, RUNGS, TEMPERED_RUNGS = 12, 5, 7
HOT_RUNGS = 1.39, 1.24, 1.11  # times the highest temperature; they free the cubic glass's paths
WIDE_LADDERS = 0.02, 0.08  # of the budget; the second only if the first shows no crossing
LADDER_CHANGE, WIDEST_LADDER = 0.35, 0.2  # half of one, in log <m^2> and at most in log(beta)
COVERED = 0.8  # of a ladder, within which its polynomial is good
# The diluted cubic Heisenberg model cannot afford more on a short budget. Fewer tempered sweeps
# would cost less than the drawing and the measurements.
FEWEST_REALISATIONS, FIRST_TEMPERED_SWEEPS = 32, 1024

# Following the fitted transition, in windows of the largest size.

LOOSE_FIT, NEAR_FIT = 0.5, 0.2  # the largest error and distance with which the whole fit steers
LONGEST_STEP, SHORTEST_STEP = 0.9, 0.01
NOISE_OF_A_SHARP_FIT, NOISE_OF_A_LOOSE_FIT = 0.3, 1.5  # errors, under which a step is not made
MOST_STEPS = 40
WEIGHT_OF_NU = 0.3  # beside that of T_c, in choosing the size on which to spend

# The fit for a continuous transition.

# About that of the Ising, XY and Heisenberg classes in space, and the three-state Potts model's in
# a plane. With Ising's in its place, the T_c of Baxter and Wu's model misses by five errors.
OMEGA = 0.8
OMEGA_IN_A_PLANE, OMEGA_OF_SURFACES = 1.75, 1.0  # the second also for an anisotropy that is weak
OMEGA_WITH_DISORDER, OMEGA_OF_A_GLASS = 0.4, 1.0
LEADING, LEADING_OF_LOGS = 10.0, 3.0  # wide enough to leave the leading amplitudes free
# Corrections are of natural size where bonds first wrap round. With 1 here, the priors are too
# tight for the cubic Heisenberg model, and shift its T_c by two errors.
SMALLEST_SIDE = 2
LEAST_BINDER_CORRECTION = 0.02
BENDING = 0.02  # by which the logarithm of a slope may really leave a straight line in log L
# Of an entry's own error, which suffices to keep it from moving exactly as the others do. With
# none, short studies of frustrated Ising spins miss by two errors as a rule. With no limit, the
# error of weakly coupled layers triples.
MOST_SLOPE_NOISE = 0.5
# Limits of 1 / nu. In a plane the Ising model has 1, and the four-state Potts model 1.5. In space
# the continuous transitions of magnets have 1.4 to 1.8, and one of first order tends to 3.
SLOWEST_IN_A_PLANE, SLOWEST = 0.6, 0.4
STEEPEST = {2: 1.6, 3: 1.95}
STEEPEST_OF_A_SLAB = {2: 1.6, 3: 2.4}  # a few layers steepen faster, by up to L^2

# The fit for vortices, whose x is pi K - 2.

# The prior of x at the transition is near the square XY model's on 16 x 16.
USUAL_EXCESS, EXCESS_WIDTH = 0.25, 0.25
NEXT_LOGARITHM, NEXT_POWER = 0.5, 1.0  # the widths of the priors of the corrections
STEEPEST_WITH_VORTICES = 0.8  # between the square XY model, with under 0.6, and Ising's, with 1

# Two phases.

# A kurtosis of the energy, from which it is worth looking for a barrier. The cubic Ising model has
# 2.57 on 8^3 sites and 2.75 on 24^3. With couplings of infinite range it has 2.351 on so few sites.
FLAT, FEWEST_SITES = 2.35, 500
PROBE, LONGER_PROBE = 0.25, 0.6  # of what is left, for that look without and with a suspicion
WALKING_PATHS, ROUND_TRIPS = 16, 3  # of each path, with which a size has been sampled
SLOWING = 1.3  # the power of the sites as which a round trip lengthens: the square Potts models'
FRESH_WALK = 4  # times as long as one that never crossed. One over that is the least extension.
GAP_CONTRAST = 1.5  # the least ratio of the sites of two sizes whose gaps are compared
# In beta times the energy's width: a guessed one, or the last size's.
FIRST_RANGE, NEXT_RANGE = 3, 2
SMOOTHING = 1 / 7  # of that width, for a histogram
LEAST_PHASE = 0.02  # of the weight, on each side of a barrier
# Shares of the way from the largest size to the limit, that join its error. They make it cover the
# exact values of the square Potts models with 8 and 10 states, from sides of 12 on.
DRIFT_OF_A_BALANCE, DRIFT_IN_ERROR = 0.2, 0.5
PREFACTOR = 0.5  # the unknown constant in a barrier: the same two have 0.45 and 0.3 on 32 x 32

# The peaks, where scaling has given way.

SURVEY_POINTS, SURVEY_PATHS = 10, 8
FIRST_ROUNDS = 0.05, 0.07, 0.13, 0.25, 0.5  # shares of the cost of a size whose peak is not known
LATER_ROUNDS = 0.15, 0.25, 0.6
SURVEY_SWEEPS = 12, 150  # the fewest, and those of a last scan unless a size is known to need more
LAST_SCAN = 0.42  # of the survey's cost, which that scan of the largest size may take
SURVEY_SLOWING = 0.5  # the power of L as which a size gets more sweeps
WEIGHT_OF_THE_FIRST = 2  # size, which has the peak to find
SURVEY_CONTRAST = 1.2  # the least ratio of two sides that are compared
BEYOND, NEAR_A_GUESS = 1.25, 1.12  # how far past the bracket, and round a guess, to look
BETA_OVER_NU = {2: 0.125, 3: 0.52}  # the usual classes agree on it to a few per cent
FALLEN = 0.75  # of the greatest order, below which it has begun to fall
ENERGY_LAG = 3  # times the lag in energy, beyond which a lag in order is put down to stray domains
ORDER_SPREAD = 1.5  # the factor in the order from a level to either end of the next scan
MARGIN = 0.25  # of that scan's range, beyond each end
NEARBY, STRAIGHT = 3, math.log(ORDER_SPREAD) / 1.5  # points, and the log of the order, in a line
BACKGROUND = 0.25  # the quantile of a scan's heat capacities that lies away from the peak
# Peaks near their limit as L^-power. These are on the slow side of each dimension's classes.
PEAK_POWERS = {2: 1.0, 3: 1.4}
POWER_WITH_VORTICES, POWER_WITH_SURFACES = 0.4, 1.1
WINDOW_IN_ERROR = 0.3

# A look for a second transition.

BELOW_POINTS, COLDEST = 16, 0.1  # the last as a share of the first transition's temperature
BELOW_SWEEPS = 20, 150, 1000  # the fewest, those for which a larger size is taken, and the most
DEEP = 0.1  # of its height, by which a peak must stand out

# The answer. Errors are shares of T_c.

ROUGH = 0.02  # from which there is a note
ROUGHEST_FIT = 0.05  # beyond which the fit is hardly linear, and the peaks say more
ROUGHEST = 0.25  # beyond which there is no answer
UNLIKELY = 1e-3  # the probability of a fit, from which there is a note
# Shifts that the sizes cannot show, in windows of the largest: by a spiral's misfit, times the
# square of the share of a turn, and by an anisotropy that is first felt at so many of its lengths.
TWIST_SHIFT, ANISOTROPY_SHIFT, CROSSOVER = 6, 0.25, 3
FADING_OF_AN_ANISOTROPY = 1.8  # the power of L, beyond those lengths
