import time

from robust_lt.job import Iterate
from robust_lt.mission.model.mission import Scales
from robust_lt.output.text import progress


def test_the_time_left_follows_from_the_pace_so_far(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    with progress.progress_line(True, Scales(km=1.0, days=1.0, kg=1000.0)) as report:
        report.stage("flying", 400, exact=True)
        clock[0] = 30
        report.advanced(100)
        report.stage("iterating", 4)
        report.advanced(iterate=Iterate(0.4, 0.3, 0.5))
        clock[0] = 50
        report.advanced(iterate=Iterate(0.4, 0.3, 1.0))
    assert capsys.readouterr().err.splitlines()[1::2] == [
        "[0:30] flying 100 of 400, about 1:30 left",
        "[0:50] iterating 2, at least 0:20 left; "
        "estimated one-outage p 0.7500, fuel 300.00 kg, mu 400 kg",
    ]


def test_the_clock_goes_on_during_one_long_step(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_TICK_S", 0.001)
    monkeypatch.setattr(progress, "_LOG_PAUSE_S", 0.001)
    lines, deadline = 0, time.monotonic() + 60
    with progress.progress_line(True, Scales(1, 1, 1)) as report:
        report.stage("refining")
        while lines < 3:
            assert time.monotonic() < deadline
            lines += capsys.readouterr().err.count("refining")
