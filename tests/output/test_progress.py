import time

from robust_lt.job import Iterate
from robust_lt.mission.model.mission import Scales
from robust_lt.output.text import progress

SCALES = Scales(km=1.0, days=1.0, kg=1000.0)


def test_a_log_has_a_plain_line_for_the_start_and_the_end_of_each_stage(capsys):
    with progress.progress_line(True, SCALES) as report:
        report.stage("flying", 400, exact=True)
        report.advanced(400)
        report.stage("iterating", 2)
        report.advanced(iterate=Iterate(0.4, 0.3, 0.5))
        report.advanced(iterate=Iterate(0.4, 0.3, 1.0))
    assert [line.split("] ")[1] for line in capsys.readouterr().err.splitlines()] == [
        "flying 0 of 400",
        "flying 400 of 400",
        "iterating",
        "iterating 2; estimated one-outage p 0.7500, fuel 300.00 kg, mu 400 kg",
    ]


def test_the_time_left_is_shown_during_one_long_step(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LOG_PAUSE_S", 0.001)
    lines, deadline = 0, time.monotonic() + 60
    with progress.progress_line(True, SCALES) as report:
        report.stage("refining", 4, exact=True)
        report.advanced()
        while lines < 3:
            assert time.monotonic() < deadline
            lines += capsys.readouterr().err.count("refining 1 of 4, about 00:")
