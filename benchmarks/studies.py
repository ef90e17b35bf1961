"""What a study saves over its points alone, how it grows, and whether least times are right."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from common import DOCS, OUT, bundled_cases, header, published, row

import robust_lt
from robust_lt.api.study_values import points_of, varied

POWER, MASS = "spacecraft.solar_power.at_1au", "spacecraft.mass"
GRIDS = {
    "psyche": {POWER: "20 to 24 by 1 kW", MASS: "2600 to 2800 by 50 kg"},
    "earth-mars-solar": {
        POWER: "14 to 18 by 1 kW",
        "departure.date": "2028-10-10 to 2028-10-30 by 5 d",
    },
}
WINDOWS = {"earth-mars-solar": ["300 d", "420 d"], "psyche": ["1700 d", "2120 d"]}


def words_for(vary):
    return [word for key, values in vary.items() for word in ("--vary", f"{key}={values}")]


def with_cpu_seconds(name, *words):
    """Run a command on one core, and return its result, its CPU seconds and its megabytes."""
    OUT.mkdir(exist_ok=True)
    (path := OUT / f"{name}.json").unlink(missing_ok=True)
    command = [sys.executable, "-m", "robust_lt", *words, "--jobs", "1", "--out", path]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    usage = os.wait4(process.pid, 0)[2]
    return robust_lt.load_result(path), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def alone(name, number, values):
    """Solve one point by its own command, from a case file that has its values."""
    text = bundled_cases()[name].read_text()
    for key, value in values.items():
        text = re.sub(
            rf"(?m)^{key.split('.')[-1]} = .*", f'{key.split(".")[-1]} = "{value}"', text, count=1
        )
    (path := OUT / f"{name}-point-{number}.toml").write_text(text)
    return with_cpu_seconds(path.stem, "solve", path, "--margin", "7 d")


def grids():
    with published("studies"), ThreadPoolExecutor(2) as pool:
        header("25 designs", "Study, CPU s", "Alone", "Ratio", "Dearest, %", "Cheapest, %", "Again")
        for name, vary in GRIDS.items():
            whole = pool.submit(
                with_cpu_seconds, name, "study", name, *words_for(vary), "--margin", "7 d"
            )
            points = points_of(varied(vary))
            singles = list(pool.map(alone, [name] * len(points), range(len(points)), points))
            (found, seconds, _), total = whole.result(), sum(one[1] for one in singles)
            assert found.status == "converged" and all(
                one[0].status == "converged" for one in singles
            )
            more = 100 * (
                found.table()["fuel_kg"] / [one[0].nominal.fuel_kg for one in singles] - 1
            )
            cells = f"{seconds:.0f}", f"{total:.0f}", f"{seconds / total:.2f}"
            again = sum(one.tries > 1 for one in found.points)
            row(f"`{name}`", *cells, f"{more.max():+.2f}", f"{more.min():+.2f}", again)


def growth():
    with published("study growth"):
        header("Points", "CPU s", "MB", "Saved, MB")
        for step in 1.0, 0.1:
            vary = {POWER: f"14 to {19 - step} by {step} kW", MASS: "1100 to 1300 by 50 kg"}
            found, seconds, megabytes = with_cpu_seconds(
                "growth", "study", "earth-mars-solar", *words_for(vary)
            )
            saved = (OUT / "growth.json").stat().st_size / 1e6
            row(len(found.points), f"{seconds:.1f}", f"{megabytes:.0f}", f"{saved:.1f}")


def is_in_reach(case, days):
    try:
        return bool(robust_lt.nominal(case.with_values({"arrival.after": timedelta(days)}), jobs=2))
    except robust_lt.NoAnswerError:
        return False


def least_times():
    with published("least times"):
        header("Case", "`--objective time`, days", "Bisection, days")
        for name, window in WINDOWS.items():
            case = robust_lt.load_case(name).with_values({"arrival.after": window})
            days = robust_lt.nominal(case, objective="time", jobs=2).nominal.time_days[-1]
            short, enough = days - 0.7, days + 0.5
            assert is_in_reach(case, enough) and not is_in_reach(case, short)
            while enough - short > 0.02:
                middle = (short + enough) / 2
                short, enough = (short, middle) if is_in_reach(case, middle) else (middle, enough)
            row(f"`{name}`", f"{days:.2f}", f"{short:.2f} to {enough:.2f}")


def pictures():
    """Draw the plots of trade-studies.md."""
    array = "psyche", {POWER: GRIDS["psyche"][POWER]}
    period = "earth-mars-solar", {"departure.date": "2028-10-10 to 2028-10-31 by 7 d"}
    for name, (case, vary) in {"array": array, "period": period}.items():
        found = robust_lt.study(case, vary, margin="7 d", jobs=2)
        found.plot().savefig(DOCS / f"study-{name}.png", dpi=90)
