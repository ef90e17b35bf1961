import csv
from dataclasses import replace
from html.parser import HTMLParser
from itertools import pairwise

import numpy as np
import pytest
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from support import bundled

import robust_lt

NAMES = ["<script>alert(1)</script>", "=1+1", "two\nMETA_STOP\nlines", "Ωμέγα $\\frac{$"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.images, self.text = set(), {}, ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            self.images[dict(attributes)["alt"]] = dict(attributes)["src"]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(autouse=True)
def offline():
    with iers.conf.set_temp("auto_download", False):
        yield


def test_the_report_of_a_robust_plan(solved, tmp_path):
    page = Page(robust_lt.report(solved, tmp_path / "report.html"))
    opening = page.text[page.text.index("With one outage") :][:800]
    for figure in (
        f"{solved.probability.achieved:.5f}",
        f"one-outage load is {int(solved.propellant.load_kg)}.",
    ):
        assert figure in opening
    assert all(word in opening for word in ("deterministic", "least margin", "Verification passed"))
    assert len(page.images) == 11
    assert all(source.startswith("data:image/png") for source in page.images.values())
    assert not page.tags & {"script", "link", "a", "iframe"}


def test_a_sweep_reports_its_front_and_exports_a_point(swept, tmp_path):
    assert "The price of safety" in Page(robust_lt.report(swept, tmp_path / "front.html")).images
    with pytest.raises(robust_lt.InputError, match=r"use one of: 0\.98, 0\.96"):
        robust_lt.export(swept, tmp_path / "plan.csv")
    point = robust_lt.load_result(robust_lt.export(swept, tmp_path / "point.json", p=0.96))
    assert point.nominal.fuel_kg == pytest.approx(swept.points[1].nominal.fuel_kg, abs=1e-9)


@pytest.mark.solves
@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text(name, tmp_path):
    case = bundled("earth-mars-349") | {"name": name}
    case["departure"]["date"] = "2030-01-01"
    del case["outages"]
    result = robust_lt.nominal(robust_lt.load_case(case), intervals=10)
    page = Page(robust_lt.report(result, tmp_path / "report.html"))
    assert "script" not in page.tags
    assert name.replace("\n", " ") in page.text
    assert "<script" not in result._repr_html_()
    assert result.plot(tmp_path / "plot.png").get_suptitle() == name.replace("\n", " ")
    rows = list(csv.reader(robust_lt.export(result, tmp_path / "a.csv").read_text().splitlines()))
    assert len(rows) == 12
    assert not any(cell.startswith(("=", "+", "@")) for row in rows for cell in row)
    message = OrbitEphemerisMessage.open(robust_lt.export(result, tmp_path / "a.oem"))
    expected = name.replace("\n", " ") if name.isascii() else "????? $\\frac{$"
    assert {segment.metadata["OBJECT_NAME"].lower() for segment in message} == {expected.lower()}


def test_an_oem_reads_back_in_icrf_and_tdb(solar, tmp_path):
    import erfa

    message = OrbitEphemerisMessage.open(robust_lt.export(solar, tmp_path / "plan.oem"))
    segments = list(message)
    assert message.version == "2.0"
    keys = ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
    assert [segments[0].metadata[key] for key in keys] == ["SUN", "ICRF", "TDB"]
    first, last = next(iter(segments[0])), list(segments[-1])[-1]
    au = erfa.DAU / 1000
    assert first.position == pytest.approx(au * erfa.epv00(first.epoch.jd, 0)[0]["p"], abs=1)
    assert last.position == pytest.approx(au * erfa.plan94(last.epoch.jd, 0, 4)["p"], abs=5)
    days = [(segment.useable_start_time - first.epoch).jd for segment in segments]
    changes = np.diff(solar.nominal.thrust_rtn, axis=0).any(axis=1)
    assert days[1:] == pytest.approx(solar.nominal.time_days[1:-1][changes], abs=1e-8)


def test_a_recovery_exports_with_its_outage(solar, tmp_path):
    result = robust_lt.recover(solar, "60 d", "10 d")
    table = np.genfromtxt(robust_lt.export(result, tmp_path / "r.csv"), delimiter=",", names=True)
    (outage,) = np.flatnonzero(np.isclose(table["time_days"], 60))
    assert table["time_days"][outage + 1] == pytest.approx(70)
    assert table["thrust_t_fraction"][outage] == 0
    assert table["mass_kg"][-1] == pytest.approx(1200 - result.recovery.fuel_kg)
    assert table["available_thrust_N"][0] == pytest.approx(0.95 * 0.32)
    assert "Recovery from" in robust_lt.export(result, tmp_path / "r.oem").read_text()


@pytest.mark.parametrize(("name", "message"), [("a.oem", "departure.date"), ("a.txt", "ending")])
def test_export_refusals(nominal, name, message, tmp_path):
    with pytest.raises(robust_lt.InputError, match=message):
        robust_lt.export(nominal, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_margin_plot_joins_only_exact_margins(assessed):
    dates, days = np.arange(8.0), np.array([40, 40, 90, 80, 70, 60, 40, 50.0])
    margin = replace(
        assessed.margin,
        time_days=dates,
        days=days,
        lower_bound_days=dates[[0, 1, 6]],
        unresolved_days=np.array([3.5]),
    )
    drawn = {axes.get_title(): axes for axes in replace(assessed, margin=margin).plot().axes}
    lines = {line.get_label(): line for line in drawn["Longest recoverable outage"].lines}
    heights = lines["Margin"].get_ydata()
    joined = [pair for pair in pairwise(heights) if np.isfinite(pair).all()]
    assert joined == [(90, 80), (70, 60)]
    assert list(heights[lines["Margin"].get_markevery()]) == [50]
    assert list(lines["At least this long"].get_xdata()) == [0, 1, 6]
