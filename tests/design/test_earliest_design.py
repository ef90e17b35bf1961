"""The earliest arrival with a margin or a level."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from support import arriving

import robust_lt
from robust_lt.design.earliest import first_zero

CASE = arriving("earth-mars-solar", date=[date(2029, 6, 1), date(2030, 1, 14)])


@pytest.mark.parametrize("seed", range(40))
def test_the_first_zero_is_found_whatever_the_shortfall_says(seed):
    rng, tried = np.random.default_rng(seed), []
    zero, power, fails = rng.uniform(-10, 110), rng.uniform(0.3, 3), seed % 4 == 0

    def shortfall(day):
        tried.append(day)
        return 0.0 if day >= zero else math.inf if fails else (zero - day) ** power

    found = first_zero(shortfall, 0.0, 100.0, rng.uniform(1, 30), 0.1)
    assert found in tried and len(set(tried)) == len(tried) <= 24
    assert 0 <= found - np.clip(zero, 0, 100) <= 0.1001 * (0 < zero < 100)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_margin_is_had_on_that_date_and_not_just_before():
    case = robust_lt.load_case(CASE).with_values({"outages": None})
    found = robust_lt.solve(case, margin="2 d", objective="time")
    assert found.margin.guaranteed_days >= 2 and "later than with no setback" in str(found)
    sooner = case.with_values({"arrival.after": timedelta(found.nominal.time_days[-1] - 0.2)})
    with pytest.raises(robust_lt.NoAnswerError, match="margin not attained"):
        robust_lt.solve(sooner, margin="2 d")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: robust_lt.solve(CASE, "max", objective="time"), "needs a figure to meet"),
        (lambda: robust_lt.sweep(CASE, [0.9], objective="time"), "which a sweep shares"),
        (lambda: robust_lt.solve("earth-mars", 0.9, objective="time"), "needs a window"),
    ],
)
def test_a_question_with_no_earliest_date_is_refused(call, message):
    with pytest.raises(robust_lt.InputError, match=message):
        call()
