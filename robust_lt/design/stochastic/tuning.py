"""The numbers that tune Arrow-Hurwicz, beside the batch and step sizes of each `Schedule`.

Those of all methods are in `design/tuning.py`. The mesh follows the quadrature method's nodes.
"""

# Step 1, the draws.
# Encounters multiply the draws by this, since the dates at risk are then few and spread over
# several legs.
MORE_DRAWS = 2
FUEL_EVERY = 3  # The margin carries the probability, so only one draw in so many samples the fuel.
CLIFF_SPREAD = (1, 2, 3, 2, 1)  # A cliff is spread over nearby cells, since it moves with the plan.

# Step 2, the inner problems.
REMEMBERED = 24  # At least so many samples are kept. More give nearer, but older, warm starts.
# The paper's smoothing radius, in the miss that a typical outage causes. Wider gives less noise,
# but plans then come to rely on near misses.
RADIUS = 1.6

# Step 4, the jumps.
# A jump is cut at this multiple of the usual largest. Lower adds bias; higher lets outliers
# through.
JUMP_LIMIT = 2.5
MEMORY = 0.3  # The weight of the newest value in a running mean: less is smoother and slower.

# Step 6. A model of the Lagrangian's curvature in the thrust sets the size of each step. Larger
# values give steadier iterates and slower progress.
FUEL_CURVATURE = 0.03  # The curvature assumed of the fuel, as a multiple of the fuel flow.
# The curvature assumed of the risk, as a multiple of the value of the flights at stake in unit
# time.
RISK_CURVATURE = 1.5
END_CURVATURE = 6.0  # The extra at arrival, where little time is left to correct.
USUAL_DOUBT, LEAST_DOUBT = 0.6, 0.2  # The tail of the length has less curvature than its bulk.
# At first, one step may add these shares of the price of safety and of the least fuel.
MORE_PRICE, MORE_FUEL = 0.5, 0.002
# When the probability swings across the level by this share of the risk, the steps are too long.
# They are cut by the first factor, and grow back by the second. The last is their least scale.
SWING, CUT, REGROWTH, LEAST_SCALE = 0.2, 0.7, 1.02, 0.1

# Step 7, the multiplier.
# The logarithm of mu's excess rises by at most this in a step, or mu would outrun the plan.
FASTEST_RISE = 0.15
DAMPING = 0.5  # The plan lags behind mu. This term, an augmented Lagrangian's, damps the swing.
# The weight of the newest measurement in the level, where every window is measured.
BIAS_WEIGHT = 0.75

# Stopping. A run has settled when two windows differ by no more than their noise and these drifts.
# Tighter takes more iterations, for little fuel, since the cost is flat at the optimum.
MU_DRIFT = 0.15  # Mu may drift by this share of its excess over the least fuel.
# The fuel may drift by these shares of the price of safety and of the least fuel.
PRICE_DRIFT, FUEL_DRIFT = 0.04, 2e-4
WINDOWS = 3  # It takes so many windows to tell that a run has stalled, or that it keeps failing.
# A run has stalled once mu is at this share of its ceiling, and those windows close less than this
# share of a gap that is more than this share of the risk.
STALLED = 0.1
# A window in which over this share of the projections or of the draws fail shows nothing, since a
# plan that cannot move looks settled.
FAILED = 0.25
