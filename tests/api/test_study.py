"""Trade studies, against their points solved alone."""

import csv
import json
import re

import numpy as np
import pytest
from support import bundled, invoke, past_a_planet

import robust_lt
from robust_lt.api.nominal import NominalRequest
from robust_lt.api.study_points import Point

THRUST, DATE = "spacecraft.thrust", "departure.date"
DATES = np.arange("2028-10-10", "2028-10-31", 10, dtype="M8[D]")


def whatever_it_gives(*arguments, **options):
    try:
        return robust_lt.study(*arguments, **options)
    except robust_lt.NoAnswerError as error:
        return error.result


@pytest.fixture(scope="module")
def grid(once):
    vary = {DATE: DATES, THRUST: ["0.05 N", "280 mN", "0.32 N"]}
    return once("study", lambda: whatever_it_gives("earth-mars-solar", vary))


def test_each_point_is_its_case_solved_alone_and_a_failure_stops_no_other(grid, solar):
    assert grid.status == "some points missing or failed"
    assert [one.status for one in grid.points] == ["target out of reach", *["converged"] * 2] * 3
    assert grid.points[5].values == {DATE: "2028-10-20", THRUST: "0.32 N"}
    assert grid.points[5].result.nominal.fuel_kg == pytest.approx(solar.nominal.fuel_kg, abs=1e-6)
    assert not grid.points[0].result.nominal.verified and grid.points[0].result.reason


def test_the_table_has_numbers_in_one_unit_and_none_for_a_failed_point(grid):
    table = grid.table()
    assert {len(column) for column in table.values()} == {9}
    assert table[f"{THRUST}_N"][:3].tolist() == pytest.approx([0.05, 0.28, 0.32])
    assert np.isnan(table["fuel_kg"][::3]).all()
    assert table["fuel_kg"][1] == grid.points[1].result.nominal.fuel_kg
    assert re.search(r"2 +2028-10-10 +280 mN +430.00 +\d+\.\d\d +converged", str(grid))


def test_the_load_of_the_worst_day_serves_every_day_and_less_does_not(grid):
    failed, _, period = grid.launch_periods
    assert (failed.failed_days, failed.load_kg) == (3, None)
    assert period.others == {THRUST: "0.32 N"} and period.worst_date in str(grid)
    case = robust_lt.load_case("earth-mars-solar")
    loaded = case.with_values({"spacecraft.propellant": f"{period.load_kg + 0.05} kg"})
    assert robust_lt.study(loaded, {DATE: DATES}).status == "converged"
    short = case.with_values({"spacecraft.propellant": f"{period.load_kg - 0.05} kg"})
    with pytest.raises(robust_lt.NoAnswerError, match="out of reach"):
        robust_lt.nominal(short.with_values({DATE: period.worst_date}))


@pytest.mark.solves
def test_with_a_launcher_the_worst_day_leaves_the_least_dry_mass_and_no_load_is_promised():
    case = bundled("earth-mars-solar")
    del case["spacecraft"]["mass"], case["departure"]["max_v_infinity"]
    case["departure"]["launcher"] = {"table": [[0, 1300], [20, 800]]}
    found = robust_lt.study(case, {DATE: DATES[::2]})
    (period,) = found.launch_periods
    assert period.dry_mass_kg == pytest.approx(found.table()["final_mass_kg"].min())
    assert period.load_kg is None and "set spacecraft.mass" in str(found)


def test_it_is_saved_whole_and_a_point_is_a_result_like_any_other(grid, tmp_path):
    path = grid.save(tmp_path / "study.json")
    assert str(robust_lt.load_result(path)) == str(grid)
    assert json.loads(path.read_text())["points"][1]["result"]["kind"] == "nominal"
    assert "by --point" in invoke("assess", path).stderr
    assert "from 1 to 9" in invoke("export", path, "--out", tmp_path / "plan.oem").stderr
    assert invoke("export", path, "--point", 6, "--out", tmp_path / "six.json").returncode == 0
    assert robust_lt.recover(tmp_path / "six.json", "50 d", "2 d").recovery.recoverable


def test_its_plots_mark_the_failed_points(grid):
    (axes, _) = grid.plot().axes
    (crosses,) = (one for one in axes.lines if one.get_label() == "No answer")
    assert crosses.get_ydata().tolist() == [0.05] * 3 and len(axes.collections) == 2


@pytest.mark.solves
def test_users_text_stays_text_in_the_csv_the_report_and_the_plots(tmp_path):
    names = ["=1+1", "<b>$x_$</b>"]
    found = robust_lt.study("earth-mars", {"name": names})
    for _ in range(2):  # The second replaces the first.
        path = robust_lt.export(found, tmp_path / "study.csv")
    with path.open() as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=1+1", names[1]]
    page = robust_lt.report(found, tmp_path / "study.html").read_text()
    assert "<b>" not in page + found._repr_html_() and page.count("<img") == 1


@pytest.mark.solves
def test_a_point_on_which_the_solver_breaks_down_is_counted(monkeypatch, tmp_path):
    answer = NominalRequest.answer

    def breaking(request, run):
        return 1 / 0 if request.case.name == "bad" else answer(request, run)

    monkeypatch.setattr(NominalRequest, "answer", breaking)
    whatever_it_gives("earth-mars", {"name": ["bad", "good"]}, out=tmp_path / "study.json")
    found = robust_lt.load_result(tmp_path / "study.json")
    assert [one.status for one in found.points] == ["solver failed", "converged"]
    assert found.points[0].result is None and found.failures == {"points": 1}


@pytest.mark.solves
def test_a_point_that_is_out_of_line_is_solved_again(monkeypatch):
    solved = Point.solved

    def caught(point, neighbour, is_second_try):
        document = json.loads(solved(point, neighbour, is_second_try))
        is_third = document["case"]["spacecraft"]["isp"] == "2600 s"
        document["nominal"]["fuel_kg"] += 5 * (is_third and not is_second_try)
        return json.dumps(document)

    monkeypatch.setattr(Point, "solved", caught)
    found = robust_lt.study("earth-mars-solar", {"spacecraft.isp": "2400 s to 2800 s by 100 s"})
    assert (np.diff(found.table()["fuel_kg"], 2) > 0).all()
    assert (found.points[2].tries, found.points[2].started_from) == (2, 4)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_design_that_follows_its_neighbours_is_no_dearer_than_alone():
    case = robust_lt.load_case(past_a_planet()).with_values({"outages": None})
    found = robust_lt.study(case, {DATE: "2029-12-26 to 2030-01-01 by 3 d"}, margin="2 d")
    middle = found.points[1]
    alone = robust_lt.solve(case.with_values(middle.values), margin="2 d")
    assert middle.started_from == 1 and middle.result.search.starts == 0
    assert middle.result.margin.guaranteed_days >= 2
    assert middle.result.nominal.fuel_kg < 1.003 * alone.nominal.fuel_kg
    assert middle.result.deterministic.fuel_kg == pytest.approx(alone.deterministic.fuel_kg, 1e-4)
    assert found.launch_periods[0].load_kg == found.table()["load_kg"].max()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["spacecraft.mas=1 t"], "did you mean 'spacecraft.mass'"),
        (["spacecraft.mass"], "has no values"),
        (["spacecraft.mass=1 t,200 kg"], r"point 2 \(spacecraft.mass = 200 kg\): .*propellant"),
        (["spacecraft.mass=1,200 kg"], "1 has no unit"),
        (["arrival.after=400 d,50 d", "--margin", "60 d"], "point 2 .*longer than the flight"),
        (["spacecraft.mass=1 t", "--vary", "spacecraft.mass=2 t"], "is there twice"),
        (
            ["spacecraft.isp=2000 to 3000 by 10 s", "--vary", "spacecraft.mass=1 to 2 by 0.1 t"],
            "1,111 points, above the limit of 1,000",
        ),
        (["spacecraft.mass=1 t", "--repeated"], "give p or a margin too"),
        (["spacecraft.mass=1 t", "--objective", "time"], "time needs a window"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved(words, message, monkeypatch, tmp_path):
    monkeypatch.setattr(Point, "solved", pytest.fail)
    refused = invoke("study", "earth-mars-solar", "--vary", *words, cwd=tmp_path)
    assert refused.returncode == 2 and re.search(message, refused.stderr)
    assert not list(tmp_path.iterdir())
