"""An output replaces only an earlier output of its own kind, and a failure never replaces work."""

from dataclasses import replace

import pytest
from support import ROOT, TESTS, bundled, invoke

import robust_lt
from robust_lt.api.long_run import LongRun, RunOptions

CASE = (ROOT / "cases/earth-mars.toml").read_text()


@pytest.mark.parametrize("text", [CASE, '{"orbit": {"epoch": 1}}', "[1, 2]", "power (kW)\n2.7\n"])
def test_a_result_replaces_no_other_kind_of_file(text, nominal, nominal_file, tmp_path):
    (path := tmp_path / "mine.json").write_text(text)
    for write in (
        lambda: robust_lt.nominal("earth-mars", out=path),
        lambda: robust_lt.export(nominal_file, path),
        lambda: nominal.save(path),
    ):
        with pytest.raises(robust_lt.InputError, match="is not a result, and would be lost"):
            write()
    assert path.read_text() == text and list(tmp_path.iterdir()) == [path]


def test_the_command_line_refuses_before_it_computes(nominal_file, tmp_path):
    (path := tmp_path / "mine.toml").write_text(CASE)
    done = invoke("assess", nominal_file, "--out", path)
    assert (done.returncode, done.stdout, path.read_text()) == (2, "", CASE)


@pytest.mark.solves
@pytest.mark.parametrize("ending", ["csv", "oem", "script", "thf", "html", "png"])
def test_an_export_replaces_only_its_own_output(ending, solar, tmp_path):
    def write():
        if ending == "png":
            return solar.plot(path)
        lost = TESTS / "format1/recover.json"  # A report of that computes nothing.
        return robust_lt.report(lost, path) if ending == "html" else robust_lt.export(solar, path)

    (path := tmp_path / f"thruster.{ending}").write_text(table := "power (kW),thrust (mN)\n")
    with pytest.raises(robust_lt.InputError, match="would be lost"):
        write()
    assert path.read_text() == table
    path.write_text("")
    write()
    write()
    assert path.stat().st_size > 1000


def test_an_answer_of_another_command_is_kept(solved, tmp_path):
    path = solved.save(tmp_path / "design.json")
    with pytest.raises(robust_lt.InputError, match="is a result of `solve`"):
        robust_lt.nominal("earth-mars", out=path)
    assert robust_lt.load_result(path).kind == "solve"


def test_a_failure_is_saved_beside_good_work(nominal, tmp_path):
    good = nominal.save(tmp_path / "plan.json").read_text()
    (tmp_path / "weak.toml").write_text(CASE.replace("0.0336750", '"50 mN"'))
    done = invoke("nominal", "weak.toml", "--out", "plan.json", cwd=tmp_path)
    assert done.returncode == 3 and "Saved to plan.failed.json" in done.stdout
    assert (tmp_path / "plan.json").read_text() == good
    failed = robust_lt.load_result(tmp_path / "plan.failed.json")
    assert failed.status == "target out of reach"
    assert failed.save(tmp_path / "plan.json") == tmp_path / "plan.failed.json"
    assert nominal.save(tmp_path / "plan.failed.json") == tmp_path / "plan.failed.json"
    assert failed.save(tmp_path / "plan.json") == tmp_path / "plan.failed-2.json"


def test_the_first_points_of_a_sweep_do_not_replace_a_finished_one(tmp_path):
    whole = robust_lt.load_result(TESTS / "format1/sweep.json")
    path = whole.save(tmp_path / "sweep.json")
    again = LongRun("sweep", None, whole.case, RunOptions(path))
    again.save(replace(whole, points=whole.points[:1], status="some points missing or failed"))
    assert robust_lt.load_result(path).status == "converged"
    again.finish(whole)
    assert list(tmp_path.iterdir()) == [path]


def test_every_start_keeps_the_checkpoints_before_it(tmp_path):
    case = robust_lt.load_case(bundled("earth-mars"))
    for start in range(3):
        with LongRun("solve", None, case, RunOptions(tmp_path / "a.json")).job({"seed": start}):
            pass
    names = "a.json.checkpoint.old", "a.json.checkpoint-2.old", "a.json.checkpoint"
    assert all(f'"seed": {n}' in (tmp_path / one).read_text() for n, one in enumerate(names))


def test_the_converged_points_of_an_unfinished_sweep_are_kept(nominal, tmp_path):
    whole = robust_lt.load_result(TESTS / "format1/sweep.json")
    short = [replace(one, status="probability not attained") for one in whole.points]
    failed = replace(whole, points=tuple(short), status="some points missing or failed")
    path = replace(failed, points=whole.points[:1]).save(tmp_path / "sweep.json")
    assert failed.save(path) == tmp_path / "sweep.failed.json"
    with pytest.raises(robust_lt.InputError, match="is a result of `sweep`"):
        nominal.save(path)


def test_an_imported_plan_and_an_on_off_one_are_not_replaced_by_nominal(nominal, tmp_path):
    table = robust_lt.export(nominal, tmp_path / "plan.csv")
    for _ in range(2):
        robust_lt.import_plan("earth-mars", table).save(tmp_path / "import.json")
        robust_lt.export(nominal, tmp_path / "export.json", on_off="7 d")
    for command in "import", "export":
        with pytest.raises(robust_lt.InputError, match=f"is a result of `{command}"):
            nominal.save(tmp_path / f"{command}.json")


@pytest.mark.solves
def test_a_plot_does_not_replace_a_paper(solar, tmp_path):
    (paper := tmp_path / "paper.pdf").write_text("%PDF-1.4\n1 0 obj")
    with pytest.raises(robust_lt.InputError, match="would be lost"):
        solar.plot(paper)
    paper.unlink()
    solar.plot(paper)
    solar.plot(paper)
