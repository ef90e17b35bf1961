"""The numbers that tune a design for repeated outages. See also `design/tuning.py`."""

# What is spent on a plan. At first, linear flights until so many are lost.
ROUGH_LOSSES = 100
# Within the first factor of the risk allowed, its policy is tuned. Within the second, it gets these
# shares of a check's linear flights, and of its true ones.
NEAR, CLOSE_CALL = 2.5, 1.3
REFINED, PILOT = 0.5, 0.2
SPARE_ERRORS = 1.0  # Standard errors in hand, so that a verification seldom has to be repeated.

# The search for the surrogate's level.
FIRST_SHARE = 0.85  # The first plan aims at this share of the risk. The rest is for the interval.
# The search aims at this share of the risk allowed. It accepts from 95% of that risk to all of it.
AIM = 0.975
# The logarithm of a plan's risk has a slope in this range, against the surrogate's.
SLOPES = (0.4, 10.0)
# A slope is taken over at least this change in that logarithm, or the second from a rough risk.
LEAST_RUN, ROUGH_RUN = 0.05, 0.4
SAME_NODES = 0.3  # An NLP's nodes serve for risks whose logarithms are within this of its own.
NO_SAVING = 1e-4  # Two plans whose costs differ by less than this share are as good as the same.
LEAST_USED = 0.75  # If a check shows less than this share of the risk allowed, the search goes on.

# The surrogate's laws.
MOST_OUTAGES = 0.9  # The mean count is scaled down to this, so that it can be a probability.
SHAPES = (0.5, 4.0)  # The law that is fitted to that count has a shape in this range.
# Outages that come before an earlier one is made up lengthen it by at most this factor.
MOST_STRETCH = 6.0

# What the design is compared with.
# Each rival gets this share of the true flights that verified the design, but at least so many.
RIVAL_SHARE, RIVAL_FLIGHTS = 0.06, 30
HISTORIES = 16  # Flights with outages that a report draws.
MOST_TO_RANK = 10_000  # Rules of thumb are ranked on at most so many linear flights.
# The early stops tried, as shares of the earliest that a rule of thumb can pay for.
EARLY_SHARES = (0.25, 0.5, 0.75, 0.95)
# A delay that is allowed does much of what an early stop does.
EARLY_SHARES_IF_LATE = (0.0, 0.25, 0.5, 0.75)
# These delays, as shares of the flight, are tried where the level is out of reach.
DELAYS = (0.03, 0.1, 0.3)
WORTH_SAYING = 0.7  # A delay helps if it leaves no more than this share of the risk.
