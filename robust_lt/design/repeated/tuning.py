"""The numbers that tune a design for repeated outages. See also `design/tuning.py`."""

# Each plan that is proposed, or compared with the design, is flown so many times.
DESIGN_FLIGHTS = 200
SPARE_ERRORS = 1.5  # Standard errors in hand, so that a verification seldom has to be repeated.
HISTORIES = 16  # Flights with outages that a report draws.

# The search for the surrogate's level.
FIRST_SHARE = 0.75  # Of the risk allowed. The rest is for the interval and the surrogate's bias.
AIM = 0.96  # Of the risk allowed. The search stops when it is as near to this as the limit is.
SLOPES = (0.4, 1.5)  # Of the logarithm of the real risk, in that of the surrogate's.
NO_SAVING = 0.006  # Of the cost. The design flights cannot place the level any closer.

# The surrogate's laws.
MOST_OUTAGES = 0.9  # The mean count is scaled down to this, so that it can be a probability.
SHAPES = (0.5, 4.0)  # Of the law that is fitted to that count.
MOST_STRETCH = 2.0  # Of an outage's length, by those that come before it is made up.
