"""The numbers that tune a design for repeated outages. See also `design/tuning.py`."""

# Each plan that is proposed, or compared with the design, is flown so many times.
DESIGN_FLIGHTS = 100
# A plan whose risk is within the first factor of the risk allowed gets more design flights: the
# second figure's share of a verification's.
CLOSE_CALL, CLOSE_CALL_SHARE = 1.4, 0.15
CLOSE_CALL_SHARE_FOR_LOAD = 0.6  # A tank makes flights noisier, and their error costs more.
SPARE_ERRORS = 1.5  # Standard errors in hand, so that a verification seldom has to be repeated.
SIMILAR = 1.2  # Plans of a family share their flights, if their risks are within this factor.
HISTORIES = 16  # Flights with outages that a report draws.

# The search for the surrogate's level.
FIRST_SHARE = 0.9  # The first plan aims at this share of the risk. The rest is for the interval.
# The search aims at this share of the risk allowed, and stops when it is as near to that as the
# limit is.
AIM = 0.992
# The logarithm of the model's risk has a slope in this range, against the surrogate's.
SLOPES = (0.4, 1.5)
# The design flights cannot place the level closely enough to save this share of the cost.
NO_SAVING = 0.001

# The surrogate's laws.
MOST_OUTAGES = 0.9  # The mean count is scaled down to this, so that it can be a probability.
SHAPES = (0.5, 4.0)  # The law that is fitted to that count has a shape in this range.
# Outages that come before an earlier one is made up lengthen it by at most this factor.
MOST_STRETCH = 6.0

# What the design is compared with.
LOSSES_TO_RANK = 200  # Rules of thumb are ranked on linear flights, enough to lose so many.
# The early stops tried, as shares of the earliest that a rule of thumb can pay for.
EARLY_SHARES = (0.25, 0.5, 0.75, 0.95)
# A delay that is allowed does much of what an early stop does.
EARLY_SHARES_IF_LATE = (0.0, 0.25, 0.5, 0.75)
# These delays, as shares of the flight, are tried where the level is out of reach.
DELAYS = (0.03, 0.1, 0.3)
WORTH_SAYING = 0.7  # A delay helps if it leaves no more than this share of the risk.
