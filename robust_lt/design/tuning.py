"""The numbers that all design methods share. Each method has its own `tuning.py` too.

All are pure numbers: the case supplies every scale.
"""

# A search ends when its plan is above the level by no more than this share of the risk, or of the
# margin. A narrower band saves a little fuel, and takes more measurements to hit.
BAND = 0.02
# With encounters a measurement takes ten times as long. So the band of a probability may be wider,
# up to the first figure, for as long as that wastes no more than the second share of the fuel.
WIDEST_BAND, WASTE = 0.15, 5e-4
# A method's own estimate errs by up to this many band widths. More means that it is too coarse.
MAX_BIAS = 5.0
# A gap of up to this many band widths is closed by moving the cap on fuel, and not the plan.
TRIM = 3.0
# How often a method may correct its level by the gap that a measurement has shown.
CORRECTIONS = 2

# The most steps of any search along one number, and the largest factor by which one may go beyond
# the last.
MOST_STEPS, LONGEST_STEP = 8, 3.0
# A first guess that cannot be solved is tried again at these shares of its size.
BACK_OFF = (1.0, 0.7, 0.35)

# With mu this many times the fuel, only the probability counts. A search for `max` stops there.
MAX_MULTIPLIER_RATIO = 1e3
# Plans that flights will judge stop sooner: where to cut the risk by a factor e costs this share of
# the fuel. Beyond that the NLP often fails, and gains less than the flights can tell.
HIGHEST_PRICE = 0.4
# A first guess of mu, or of a tank, exceeds the fuel by at least this share of it. A lower one
# would refuse nearly every recovery.
LEAST_EXCESS = 0.01
NEAR_LIMIT = 1.05  # A figure within this factor of its limit counts as at that limit.
NO_RISK = 1e-5  # Below the error of any measurement.
# Mu is kept this share of the fuel above it, or any change would refuse most late recoveries.
NEGLIGIBLE_SAVING = 1e-3
CLEARLY_CHEAPER = 1 - NEGLIGIBLE_SAVING / 2  # Rough designs cannot tell closer costs apart.
# A recovery right at the margin has no thrust to spare for its correction. So a margin is met only
# with this share in hand.
SPARE_MARGIN = 1e-3
SPARE_THRUST = 3e-4  # The same for a thrust margin, as a share of the thrust.
INTERVALS_A_TURN = 80  # On so fine a mesh, a designed plan's fuel errs by under 1 part in 10,000.
# The tolerance on the probability, for margins that only place nodes or guide draws.
ROUGH_TOLERANCE = 5e-4
