"""Windows for the departure date, and for the arrival date or flight time."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from support import bundled, invoke

import robust_lt
from robust_lt.problems.dates import least_fuel


def windowed(departure=("2020-05-01", "2020-08-01"), **arrival):
    case = bundled("earth-mars-window")
    case["departure"]["date"] = departure
    case["arrival"] = {"body": "mars"} | (arrival or {"after": ["300 d", "400 d"]})
    return case


@pytest.fixture(scope="module")
def best(once):
    return once("window", lambda: robust_lt.nominal(windowed()))


@pytest.mark.slow
def test_the_published_problem_with_free_dates():
    result = robust_lt.nominal("earth-mars-window")
    assert result.nominal.mass_kg[-1] > 1275.4
    reachable = np.isfinite(result.windows.fuel_kg).any(axis=1)
    assert np.count_nonzero(np.diff(reachable.astype(int)) == -1) + reachable[-1] == 2


@pytest.mark.slow
def test_no_dates_nearby_are_better(best):
    leaving, days = datetime.fromisoformat(best.nominal.departure_date), best.nominal.time_days[-1]
    for later, longer in [(0, 0), (4, 0), (-4, 0), (0, -4), (4, -4)]:
        fixed = windowed(leaving + timedelta(later), after=f"{days + longer} d")
        assert robust_lt.nominal(fixed).nominal.fuel_kg > best.nominal.fuel_kg - 0.005


def test_the_result_holds_its_dates_and_its_map(best, tmp_path):
    again = robust_lt.load_result(best.save(tmp_path / "best.json"))
    ends = map(datetime.fromisoformat, (again.nominal.departure_date, again.nominal.arrival_date))
    assert (leaving := next(ends)) == again.case.departure_date
    assert (next(ends) - leaving) / timedelta(1) == pytest.approx(again.nominal.time_days[-1])
    assert robust_lt.recover(again, "20 d", "1 d").recovery.recoverable
    assert again.windows.fuel_kg.min() == pytest.approx(best.nominal.fuel_kg, rel=0.03)
    assert "Fuel over the dates" in [axes.get_title() for axes in again.plot().axes]


@pytest.mark.slow
def test_a_stopped_search_resumes_on_other_workers(monkeypatch, tmp_path):
    case, out = windowed(date="2021-06-01"), tmp_path / "run.json"
    whole = robust_lt.nominal(case)

    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(least_fuel, "_lowest", stop)
        robust_lt.nominal(case, out=out)
    monkeypatch.setattr(least_fuel, "_column", stop)
    resumed = robust_lt.nominal(case, out=out, resume=True, jobs=2)
    assert resumed.nominal.fuel_kg == whole.nominal.fuel_kg
    assert resumed.nominal.arrival_date == "2021-06-01T00:00:00"


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_design_takes_more_time_than_fuel_alone_would():
    case = windowed("2020-06-13", after=["330 d", "450 d"])
    result = robust_lt.solve(case, margin="12 d")
    assert result.margin.least_days >= 12
    assert result.nominal.time_days[-1] > result.windows.best_arrival_days + 10
    assert result.nominal.fuel_kg < result.windows.least_fuel_kg + 0.1  # So the margin is free.


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_moving_the_dates_pays_and_is_part_of_the_price():
    moved = robust_lt.solve(windowed(("2020-05-20", "2020-07-10"), after="340 d"), margin="12 d")
    cheapest = datetime(2020, 5, 20) + timedelta(moved.windows.best_departure_days)
    unmoved = robust_lt.solve(windowed(cheapest, after="340 d"), margin="12 d")
    assert moved.nominal.fuel_kg < unmoved.nominal.fuel_kg - 0.1
    least = unmoved.deterministic.fuel_kg
    assert moved.deterministic.fuel_kg == pytest.approx(least, abs=0.005)
    assert robust_lt.nominal(moved.case).nominal.fuel_kg > least + 0.1
    assert f"{moved.nominal.fuel_kg - least:+.2f} kg of nominal fuel" in str(moved)


def test_windows_with_no_plan_are_out_of_reach(tmp_path):
    text = invoke("cases", "earth-mars-window").stdout.replace("2022-09-22", "2020-04-01")
    (tmp_path / "case.toml").write_text(text.replace('"350 d"', '"150 d"'))
    done = invoke("nominal", "case.toml", cwd=tmp_path)
    assert done.returncode == 3
    assert "no plan was found on any dates" in done.stdout
    assert "mapping the dates" in done.stderr


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (windowed(["2020-08-01", "2020-05-01"]), "departure.date: the window ends before"),
        (windowed(after=["1 d", "2 d", "3 d"]), "arrival.after: a window is a list of two"),
        (windowed(date=["2019-01-01", "2020-01-01"]), "is not after departure"),
        (windowed(["2099-01-01", "2101-01-01"]), "outside the ephemeris"),
        (windowed() | {"arrival": bundled("earth-venus")["arrival"]}, "holds on one date only"),
    ],
)
def test_a_wrong_window_is_refused(case, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_case(case)
