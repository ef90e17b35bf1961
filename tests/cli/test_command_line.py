import json
import os
import subprocess
import sys

import pytest
from support import COMMAND, ROOT, invoke, run

import robust_lt


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


def test_the_public_names_all_load():
    assert all(getattr(robust_lt, name).__name__ == name for name in robust_lt.__all__)


def test_help_does_not_import_the_solvers():
    code = "import sys, robust_lt.cli.commands; print({'casadi', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.solves
def test_from_a_printed_case_to_a_recovery(tmp_path):
    assert "earth-mars" in invoke("cases").stdout
    (tmp_path / "mine.toml").write_text(invoke("cases", "earth-mars").stdout)
    done = run("nominal", "mine.toml", "--json", "--out", "plan.json", cwd=tmp_path)
    assert strict(done.stdout) == strict((tmp_path / "plan.json").read_text())
    assert strict(done.stdout)["format"] == 2
    (tmp_path / "mine.toml").unlink()
    lost = invoke(
        "recover", "plan.json", "--at", "400 d", "--duration", "5 d", "--json", cwd=tmp_path
    )
    assert lost.returncode == 0
    assert strict(lost.stdout)["recovery"]["recoverable"] is False


@pytest.mark.usefixtures("coarse_design")
def test_an_unfinished_run_is_saved_without_losing_an_older_one(tmp_path):
    (tmp_path / "earth-mars-solve-0.97.json").write_text("older")
    done = invoke("solve", "earth-mars", "--p", "0.97", "--iterations", "2", cwd=tmp_path)
    assert done.returncode == 3
    assert "Saved to earth-mars-solve-0.97-2.json" in done.stdout
    assert "with any number of outages" in done.stdout
    assert "\r" not in done.stderr
    assert "iterating 2 of 2" in done.stderr
    assert (tmp_path / "earth-mars-solve-0.97.json").read_text() == "older"
    saved = robust_lt.load_result(tmp_path / "earth-mars-solve-0.97-2.json")
    assert saved.status == "not converged"
    assert f"done; measured one-outage p {saved.probability.achieved:.4f}" in done.stderr


def test_a_target_out_of_reach(tmp_path):
    text = (ROOT / "cases/earth-mars.toml").read_text().replace("0.0336750", '"50 mN"')
    (tmp_path / "weak.toml").write_text(text)
    done = invoke("nominal", "weak.toml", cwd=tmp_path)
    assert done.returncode == 3
    assert "target out of reach" in done.stdout
    assert robust_lt.load_result(tmp_path / "weak-nominal.json").nominal.miss_km > 1e6
    refused = invoke("assess", "weak-nominal.json", cwd=tmp_path)
    assert refused.returncode == 2
    assert "misses its target" in refused.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nominal", "earth-marz"], "did you mean 'earth-mars'"),
        (["cases", "pluto"], "not a bundled case"),
        (["nominal", "earth-mars", "--intervals", "1000000"], "intervals: 1000000 is out of range"),
        (["solve", "earth-mars", "--p", "97"], "p: 97 is not a probability"),
        (["solve", "earth-mars", "--p", "nan"], "p: 'nan'"),
        (["solve", "earth-mars", "--p", "0.9", "--estimator", "smooth"], "'smoothed'"),
        (["solve", "earth-mars", "--p", "0.9", "--out", "no/where.json"], "cannot be written"),
        (["recover", "PLAN", "--at", "100", "--duration", "1 d"], "at: '100' has no unit"),
        (["recover", "PLAN", "--at", "500 d", "--duration", "1 d"], "outside the flight"),
        (["recover", "PLAN", "--at", "2031-04-03", "--duration", "1 d"], "no departure date"),
        (["recover", "PLAN", "--at", "5 d", "--duration", "-1 d"], "duration: -1 d is negative"),
        (["assess", "PLAN", "--out", "PLAN"], "would be lost"),
        (["assess", "absent.json"], "absent.json: cannot be read"),
    ],
)
def test_bad_input(arguments, message, nominal_file, tmp_path):
    done = invoke(*(nominal_file if word == "PLAN" else word for word in arguments), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_an_ipopt_options_file_in_the_folder_is_ignored(tmp_path):
    (tmp_path / "ipopt.opt").write_text("print_level 5\nmax_iter 1\n")
    assert (
        strict(run("nominal", "earth-mars", "--json", cwd=tmp_path).stdout)["status"] == "converged"
    )


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_loses_no_result(tmp_path):
    with open("/dev/full", "w") as full:
        words = [*COMMAND, "nominal", "earth-mars", "--json"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True, cwd=tmp_path)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1
    assert "No space left on device; the result is saved in earth-mars-nominal.json" in done.stderr
    assert robust_lt.load_result(tmp_path / "earth-mars-nominal.json").status == "converged"


def test_a_required_option_is_enforced():
    done = invoke("export", "plan.json")
    assert done.returncode == 2
    assert "Missing option '--out'" in done.stderr


@pytest.mark.parametrize("name", ["earth-mars", "mine.toml", "mine.txt"])
def test_a_case_serves_in_place_of_a_result(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "." in name:
        (tmp_path / name).write_text((ROOT / "cases/earth-mars.toml").read_text())
    recovery = robust_lt.recover(name, "100 d", "10 d").recovery
    assert recovery.fuel_kg == pytest.approx(325.81, abs=0.03)


@pytest.mark.usefixtures("coarse_design")
def test_assess_and_simulate_take_a_case(tmp_path):
    assert "0.9359" in invoke("assess", "earth-mars", cwd=tmp_path).stdout
    assert "of 4 flights" in invoke("simulate", "earth-mars", "--runs", "4", cwd=tmp_path).stdout


def test_the_version(nominal):
    assert run("--version").stdout == f"robust-lt {nominal.versions['robust-lt']}\n"
