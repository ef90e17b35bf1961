"""A mission of several legs in results, exports and imports."""

import csv
import json
from itertools import pairwise

import numpy as np
import pytest
from oem import OrbitEphemerisMessage
from support import bundled

import robust_lt


def test_a_plan_is_one_table_with_the_time_repeated_at_a_flyby(dawn):
    flight, (flyby, stay) = dawn.nominal, dawn.nominal.encounters
    (row,) = np.flatnonzero(np.diff(flight.time_days) == 0)
    assert flight.time_days[row] == flyby.day and not flight.thrust_rtn[row].any()
    assert (flyby.kind, flyby.name, stay.kind, stay.name) == ("flyby", "Mars", "stay", "Vesta")
    assert flyby.date.startswith("2009-02") and stay.leave_day - stay.day == pytest.approx(
        365, abs=1e-3
    )
    assert flight.launch_mass_kg - flight.final_mass_kg == pytest.approx(flight.fuel_kg)


def test_an_oem_has_every_leg_and_no_segment_spans_the_flyby(dawn, tmp_path):
    segments = OrbitEphemerisMessage.open(robust_lt.export(dawn, tmp_path / "dawn.oem")).segments
    ends = [(rows[0], rows[-1]) for rows in (list(one.states) for one in segments)]
    jumps = np.array(
        [
            [
                np.linalg.norm(new.position - old.position),
                np.linalg.norm(new.velocity - old.velocity),
            ]
            for (_, old), (new, _) in pairwise(ends)
        ]
    )
    flyby = dawn.nominal.encounters[0]
    assert jumps[:, 0].max() < 5 and np.sum(jumps[:, 1] > 1e-5) == 1
    assert jumps[:, 1].max() == pytest.approx(
        2 * flyby.v_infinity_km_s * np.sin(np.radians(flyby.turn_deg) / 2)
    )
    assert (ends[-1][1].epoch - ends[0][0].epoch).jd == pytest.approx(dawn.nominal.time_days[-1])


def rewritten(dawn, tmp_path, change):
    with robust_lt.export(dawn, path := tmp_path / "dawn.csv").open() as file:
        rows = change(list(csv.DictReader(file)))
    with path.open("w") as file:
        (writer := csv.DictWriter(file, rows[0])).writeheader()
        writer.writerows(rows)
    return path


def test_an_exported_table_comes_back_unchanged(dawn, tmp_path):
    found = robust_lt.import_plan("dawn", rewritten(dawn, tmp_path, list))
    assert found.imported.change < 1e-9
    assert found.nominal.encounters[0].b_dot_r_km == pytest.approx(
        dawn.nominal.encounters[0].b_dot_r_km
    )


def test_a_rounded_table_in_newtons_with_no_row_at_the_flyby_is_corrected(dawn, tmp_path):
    def change(rows):
        kept = [row for row in rows if float(row["time_days"]) != dawn.nominal.encounters[0].day]
        for row, following in zip(kept, [*kept[1:], kept[-1]], strict=True):
            full = (float(row["available_thrust_N"]) + float(following["available_thrust_N"])) / 2
            row |= {
                f"thrust_{axis} (N)": full * float(row.pop(f"thrust_{axis}_fraction"))
                for axis in "rtn"
            }
        return [{key: f"{float(row[key]):.6g}" for key in row if key != "date_tdb"} for row in kept]

    found = robust_lt.import_plan("dawn", rewritten(dawn, tmp_path, change))
    assert found.nominal.verified and found.imported.change < 0.02
    assert found.nominal.fuel_kg == pytest.approx(dawn.nominal.fuel_kg, abs=1)
    assert found.nominal.encounters[0].day == pytest.approx(dawn.nominal.encounters[0].day, abs=1)


def test_a_table_with_no_states_or_for_another_planet_is_refused(dawn, tmp_path, tmp_path_factory):
    path = rewritten(dawn, tmp_path, lambda rows: [row for row in rows if row.pop("x_km")])
    with pytest.raises(robust_lt.InputError, match="gives no states"):
        robust_lt.import_plan("dawn", path)
    (case := bundled("dawn"))["encounters"][0]["body"] = "venus"
    with pytest.raises(robust_lt.InputError, match="no nearer to Venus"):
        robust_lt.import_plan(case, rewritten(dawn, tmp_path_factory.mktemp("other"), list))


@pytest.mark.parametrize(
    ("place", "key", "value", "cause"),
    [
        (0, "min_altitude", "600 km", "below its min_altitude"),
        (0, "coast_before", "400 d", "forced coast"),
        (0, "date", ["2009-03-01", "2009-05-01"], "outside its window"),
        (0, "max_v_infinity", "2 km/s", "misses Mars"),
        (1, "stay", "400 d", "stays at Vesta for 365"),
    ],
)
def test_a_stored_plan_that_breaks_a_rule_of_its_case_is_refused(
    dawn, tmp_path, place, key, value, cause
):
    document = json.loads(dawn.save(path := tmp_path / "plan.json").read_text())
    document["case"]["encounters"][place][key] = value
    path.write_text(json.dumps(document))
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.assess(path)


def test_a_report_marks_the_encounters_and_keeps_their_names_as_text(dawn_assessed, tmp_path):
    text = dawn_assessed.save(path := tmp_path / "plan.json").read_text()
    path.write_text(text.replace('"Vesta"', json.dumps("<b>$\\bad{$</b>")))
    page = robust_lt.report(path, tmp_path / "page.html").read_text()
    assert "<b>" not in page and "&lt;b&gt;" in page and "encounters[1st].min_altitude" in page
    (margin,) = (one for one in dawn_assessed.plot().axes if "Longest" in one.get_title())
    assert [one.get_text() for one in margin.texts] == ["Mars flyby", "Vesta stay"]


@pytest.mark.parametrize(
    "command",
    [
        lambda *_: robust_lt.compare("dawn"),
        lambda *_: robust_lt.transcribe("dawn", 50),
        lambda *_: robust_lt.nominal("dawn", nlp="fatrop"),
        lambda *_: robust_lt.recover("dawn", "9 d", "9 d", inner="indirect-shooting"),
        lambda plan, folder: robust_lt.export(plan, folder / "plan.thf"),
        lambda plan, folder: robust_lt.export(plan, folder / "plan.csv", on_off="7 d"),
    ],
)
def test_a_method_for_one_leg_says_so_before_it_computes(command, dawn, tmp_path, monkeypatch):
    monkeypatch.delattr("robust_lt.transcription.solver.Solver.solve")
    with pytest.raises(robust_lt.InputError, match="cannot serve a mission with encounters"):
        command(dawn, tmp_path)


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ({"min_altitude": "9000 km"}, "min_altitude allows"),
        ({"coast_before": "330 d"}, "coast_before"),
    ],
)
def test_a_table_that_breaks_a_limit_of_its_flyby_is_told_which(dawn, tmp_path, limit, cause):
    case = bundled("dawn")
    case["encounters"][0] |= limit
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.import_plan(case, rewritten(dawn, tmp_path, list))
