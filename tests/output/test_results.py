import dataclasses
import json
import pickle
import re

import numpy as np
import pytest
from support import TESTS

import robust_lt


@pytest.mark.parametrize("name", ["nominal", "assessed", "solved"])
@pytest.mark.solves
def test_saving_loses_nothing(name, request, tmp_path):
    result = request.getfixturevalue(name)
    loaded = robust_lt.load_result(result.save(tmp_path / "first.json"))
    assert type(loaded) is type(result)
    assert np.array_equal(loaded.nominal.thrust_rtn, result.nominal.thrust_rtn)
    assert (
        loaded.save(tmp_path / "second.json").read_text() == (tmp_path / "first.json").read_text()
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["first.json", "second.json"]


def test_results_are_immutable(nominal):
    with pytest.raises(dataclasses.FrozenInstanceError):
        nominal.status = "other"
    with pytest.raises(ValueError, match="read-only"):
        nominal.nominal.thrust_rtn[0, 0] = 2
    with pytest.raises(TypeError):
        nominal.settings["inner"] = "other"


def test_results_can_be_pickled(assessed):
    assert str(pickle.loads(pickle.dumps(assessed))) == str(assessed)


def test_a_private_file_stays_private(nominal, tmp_path):
    (tmp_path / "plan.json").touch(mode=0o600)
    assert nominal.save(tmp_path / "plan.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("publish", "name"), [(robust_lt.report, "plan.html"), (robust_lt.export, "plan.json")]
)
def test_an_output_never_replaces_its_input(nominal, publish, name, tmp_path):
    before = (path := nominal.save(tmp_path / name)).read_text()
    with pytest.raises(robust_lt.InputError, match="would be lost"):
        publish(path, path)
    assert path.read_text() == before


@pytest.mark.parametrize("wrong", [lambda r: robust_lt.export(r.case, "a.csv"), robust_lt.nominal])
def test_a_case_is_not_a_result(wrong, nominal):
    with pytest.raises(robust_lt.InputError, match="is a"):
        wrong(nominal)


def test_the_plot_has_every_view(solved, tmp_path):
    titles = " ".join(axes.get_title() for axes in solved.plot(tmp_path / "plan.png").axes)
    assert all(word in titles for word in ("Trajectory", "Throttle", "outage", "Convergence"))
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda document: document.update(format=99), "format: 99 is newer"),
        (lambda document: document.pop("format"), "not a result"),
        (lambda document: document.update(kind=[]), "not a kind of result"),
        (lambda document: document.pop("nominal"), "nominal: is missing"),
        (lambda document: document["nominal"]["thrust_rtn"].pop(), "thrust_rtn must hold"),
        (lambda document: document["nominal"]["time_days"].reverse(), "must increase"),
        (lambda document: document["nominal"].update(time_days={}), "list of numbers"),
        (lambda document: document["nominal"].update(fuel_kg=np.nan), "NaN"),
        (lambda document: document["nominal"].update(fuel_kg="NaN"), "finite"),
        (lambda document: document["case"].pop("spacecraft"), "spacecraft: is missing"),
    ],
)
def test_damaged_results(damage, message, nominal_file, tmp_path):
    document = json.loads(nominal_file.read_text())
    damage(document)
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(robust_lt.InputError, match=f"bad.json: .*{message}"):
        robust_lt.load_result(tmp_path / "bad.json")


def test_an_edited_plan_is_flown_again_before_it_is_trusted(nominal_file, tmp_path):
    document = json.loads(nominal_file.read_text())
    document["nominal"]["thrust_rtn"][3] = [0, 0, 0]
    (tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(robust_lt.InputError, match="misses its target"):
        robust_lt.assess(tmp_path / "edited.json")
    for publish, name in ((robust_lt.report, "a.html"), (robust_lt.export, "a.csv")):
        with pytest.raises(robust_lt.InputError, match=r"edited\.json: .*misses its target"):
            publish(tmp_path / "edited.json", tmp_path / name)


def test_a_result_becomes_a_dictionary(assessed):
    table = dataclasses.asdict(assessed)
    assert table["nominal"]["fuel_kg"] == assessed.nominal.fuel_kg
    assert table["settings"] == {"p": 0.93}


def test_the_summary_leads_with_the_answer_and_ends_with_mu(solved):
    labels = [line.split("  ")[0] for line in str(solved).splitlines()]
    assert labels[2:4] == ["Reliability", "Propellant to load"]
    assert labels[4:7] == ["One-outage probability", "One-outage load", "Least margin"]
    assert labels[-2:] == ["Multiplier mu", "Lemma condition"]
    assert solved.margin.least_days == solved.margin.days.min() < 0.05


def test_one_revolution_is_singular(solved):
    flight = dataclasses.replace(solved.nominal, revolutions=1)
    assert "days, 1 whole revolution\n" in str(dataclasses.replace(solved, nominal=flight))


def test_many_switches_are_counted():
    result = robust_lt.nominal("earth-venus")
    assert f"Engine switches  {len(result.nominal.switch_days)}, from day" in str(result)


@pytest.mark.parametrize(
    "name", ["format1/assess", "format1/solve", "format1/sweep", "releases/3ca6c8e/delay"]
)
def test_a_one_outage_figure_is_never_shown_as_the_missions_own(name):
    result = robust_lt.load_result(TESTS / f"{name}.json")
    labels = [
        text for axes in result.plot().axes for text in (axes.get_xlabel(), axes.get_ylabel())
    ]
    for line in [*str(result).lower().splitlines(), *map(str.lower, labels)]:
        if re.search(r"probability|\bload\b|on time|\brisk\b", line):
            assert "one-outage" in line


def test_each_summary_leads_with_its_answer(nominal, assessed):
    def labels(result):
        return [line.split("  ")[0] for line in str(result).splitlines()[2:]]

    stored = (
        robust_lt.load_result(TESTS / f"format1/{one}.json") for one in ("recover", "simulate")
    )
    firsts = [labels(one)[0] for one in (nominal, assessed, *stored)]
    assert firsts == ["Nominal fuel", "Reliability", "Recoverable", "min-fuel"]
    assert {"Target orbit", "Engine switches"} <= set(labels(nominal)) - set(labels(assessed))


def test_failures_are_put_in_words_with_what_they_mean(nominal):
    counts = {"scenario NLPs": 1, "starts": 3, "flights": 2, "new\nkind": 4}
    lines = str(dataclasses.replace(nominal, failures=counts)).splitlines()[-3:]
    assert "1 solve of the design's NLP, 3 starts of the search; the plan was" in lines[0]
    assert "2 simulated flights; each counts against the plan" in lines[1]
    assert lines[2].split() == ["Other", "failures", "4", "new", "kind"]
