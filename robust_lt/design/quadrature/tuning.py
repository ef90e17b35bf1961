"""The numbers that tune the quadrature method. Those of all methods are in `design/tuning.py`."""

# The number of nodes, relative to the usual. Fewer are quicker, and let a plan exploit their gaps.
# Coarse nodes choose a family or a margin's steps. Medium ones search for a limit.
COARSE, MEDIUM = 0.6, 0.8
FINER, REFINEMENTS = 1.4, 4  # The factor of each refinement, and the most of those.
# The NLP aims this far into the band, since measurement usually finds a little more probability
# than the nodes do.
AIM = 1 / 3

# Where the nodes go. Five needs each ask for some, and the time of a solve grows in proportion.
NODES_A_TURN = 10
MOST_FOR_RISK = 26  # One for each typical outage's length of risky dates, up to this many.
# A date that loses this share of outages is fully risky, even if others lose more.
RISKY_LOSS = 0.02
NODES_A_CLIFF, MOST_FOR_CLIFFS = 5.0, 8  # A cliff is a change from sure recovery to sure loss.
# So many nodes lie on either side of the cut-off, over about the length of the shortest last burn.
NODES_AT_CUTOFF = 7
# Where the margin is within this factor of its level, a turn gets this many nodes.
NEAR_MARGIN, NODES_A_BINDING_TURN = 1.5, 60
# A thrust margin gets the first number of nodes for each factor e by which the time to a cut-off
# falls, until that time is about the second number's share of the leg.
NODES_A_FOLD, LAST_STRETCH = 4.0, 0.02
# A leg has no cliff to resolve if all its margins are over `NEAR_MARGIN` times this quantile of
# the usual outage's length.
SAFE_QUANTILE = 0.99
# How far one solve may move the cut-off, as a share of the flight. Any further, and the nodes no
# longer sit where the risk is.
CUTOFF_TRAVEL = 0.06
# The least throttle just before a wait. With none, the last nodes would have nothing to recover,
# and a recovery with no thrust is singular.
LAST_THROTTLE = 0.1
LEAST_WAIT = 0.02  # The first guess of a wait, in typical outages, where a leg thrusts to its end.

# The recoveries at the nodes.
INTERIOR_DENSITY = 14.0  # Intervals a turn, in recoveries that only give the slope of the fuel.
LENGTH_QUANTILES = (1e-3, 1 - 1e-4)  # Outside these the cdf has no slope to work with.
# With no law of lengths, an outage under this share of the margin is worth no node.
SHORTEST_IN_MARGINS = 0.1
# A shorter leg can move the craft so little, in so few ways, that the NLP is singular. The limit
# is the lesser of these shares of a typical outage and of the time for thrust.
SHORTEST_LEG = (0.4, 0.02)
MENDABLE = 0.03  # The NLP cannot make up a shortfall of margin above this share of the flight.
# The deviation of the logarithm of the margin that a fault takes. With less, a plan that is far
# from surviving a fault would see no gain in trying.
FAULT_SPREAD = 0.2

# Prices and scales in the NLP.
COST_SCALE = 30.0  # Recovery legs carry small weights, and must still count against the barrier.
# Unless the mean fuel is minimised, recoveries that do not bind are undetermined without a price on
# their fuel. They share this, relative to the objective. More conditions the NLP better.
LEG_PRICE = 0.02
# The prices of turning the thrust by one radian, and of a jump from no throttle to full. Both are
# in the fuel of one interval.
TURN_PRICE, JUMP_PRICE = 1.0, 0.05
# With encounters, moving a date by a typical outage has a price, in the fuel of such an outage. The
# first is for the plan's dates, and the recoveries share the second. A date of the plan that moves
# by `HELD_BACK` typical outages was held back by its price, so the NLP is solved again from there.
PLAN_DATE_PRICE, RECOVERY_DATE_PRICE, HELD_BACK = 3e-3, 5e-2, 4.0
# The shortfall of probability is counted in units that cost this much. A much larger gradient
# upsets IPOPT's first multipliers.
SHORTFALL_COST = 10.0
# What a day of margin is worth, in days of thrust: usually, and at the most. A quarter of the
# second takes 1 or 2% off the largest margin, and more makes the NLP harder to solve.
USUAL_MARGIN_PRICE, HIGHEST_MARGIN_PRICE = 30.0, 100.0
# The same for a thrust margin: what all of the thrust is worth, in the fuel of a flight that burns
# throughout. Beside a margin of the other kind that is a figure, `max` has that share of its price.
USUAL_THRUST_PRICE, HIGHEST_THRUST_PRICE, SECOND_TO_A_FIGURE = 1.0, 20.0, 0.2

# The search for a limit asks for more at each step: that many times less risk, or more margin.
FIRST_RISK_FALL, RISK_FALL, MARGIN_GROWTH = 6.0, 2.5, 2.0
RETREAT = 0.4  # After a step fails, its factor is raised to this power.
# If safety costs this multiple of what it does in a similar mission's design, a seed is tried too.
DEARER_THAN_GUIDE = 2.0
FIRST_MARGIN = 0.03  # A seed's margin is at most this share of the time for thrust.
FIRST_THRUST_MARGIN, MOST_THRUST_MARGIN = 0.1, 0.99
NO_OUTAGE = 0.003  # With only a thrust margin, this share of the flight is the scale of time.
