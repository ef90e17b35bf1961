"""Real processes, stopped, killed and resumed. Any sockets are this test's own, on loopback."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

import psutil
import pytest
from distributed import LocalCluster
from support import COMMAND, ROOT, invoke, run

import robust_lt
from robust_lt.api import parallel
from robust_lt.api.assembly import command

pytestmark = [pytest.mark.solves, pytest.mark.skipif(os.name != "posix", reason="sends signals")]
SIMULATE = ["--runs", "120", "--policy", "min-fuel", "--out", "flights.json"]


def answer(path):
    def timeless(table):
        return {key: value for key, value in table.items() if key != "timings"}

    return json.loads(path.read_text(), object_hook=timeless)


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def holds(path, text):
    return lambda: path.exists() and text in path.read_text()


@contextmanager
def started(folder, *arguments):
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def workers_of(process):
    """A compiler among its children may end at any moment, and then has no command line."""
    children = psutil.Process(process.pid).children()
    lines = (" ".join(one.as_dict(["cmdline"])["cmdline"] or []) for one in children)
    with suppress(psutil.NoSuchProcess):
        return [one for one, line in zip(children, lines, strict=True) if "LokyProcess" in line]
    return []


@pytest.fixture(scope="module")
def flights(once, nominal, tmp_path_factory):
    result = once("flights", lambda: robust_lt.simulate(nominal, 120, policy="min-fuel"))
    return answer(result.save(tmp_path_factory.mktemp("flights") / "flights.json"))


@pytest.mark.slow
def test_solve_resumes_after_ctrl_c_on_other_workers(solved, tmp_path):
    words, out = ["solve", "earth-mars", "--p", "0.96"], tmp_path / "earth-mars-solve-0.96.json"
    with started(tmp_path, *words) as process:
        wait_for(holds(tmp_path / f"{out.name}.checkpoint", '"count": 12'))
        time.sleep(0.3)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=30)[1]
    assert process.returncode == 130
    assert "--resume" in errors
    assert "Traceback" not in errors

    for other, message in (
        ([*words, "--seed", "5"], "seed = 0"),
        (["solve", "earth-mars-349", "--p", "0.96", "--out", out], "another case"),
    ):
        refused = invoke(*other, "--resume", cwd=tmp_path)
        assert refused.returncode == 2
        assert message in refused.stderr

    assert run(*words, "--resume", "--jobs", "2", cwd=tmp_path).returncode == 0
    assert list(tmp_path.iterdir()) == [out]
    assert answer(out) == answer(solved.save(tmp_path / "whole.json"))


@pytest.mark.slow
def test_a_sweep_keeps_its_points_when_killed(swept, tmp_path):
    words = ["sweep", "earth-mars", "--p", "0.98,0.96", "--jobs", "2"]
    out = tmp_path / "earth-mars-sweep.json"
    with started(tmp_path, *words) as process:
        wait_for(out.exists)
        workers = workers_of(process)
        process.kill()
    assert len(workers) == 1
    wait_for(lambda: all(not one.is_running() or one.status() == "zombie" for one in workers))
    partial = robust_lt.load_result(out)
    assert partial.status != "converged"
    assert [point.probability.requested for point in partial.points] == [0.96]
    assert invoke(*words, "--resume", cwd=tmp_path).returncode == 0
    assert answer(out) == answer(swept.save(tmp_path / "whole.json"))


def test_simulate_resumes_and_refuses_a_damaged_checkpoint(nominal_file, flights, tmp_path):
    checkpoint, words = tmp_path / "flights.json.checkpoint", ["simulate", nominal_file, *SIMULATE]
    with started(tmp_path, *words, "--jobs", "2") as process:
        wait_for(holds(checkpoint, "/0 to 99"))
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 130
    whole = checkpoint.read_text()
    for damaged in (whole[:-20], whole.replace("[1.0,", "[0.0,", 1)):
        checkpoint.write_text(damaged)
        assert "is damaged" in invoke(*words, "--resume", cwd=tmp_path).stderr
    checkpoint.write_text(whole)
    assert invoke(*words, "--resume", cwd=tmp_path).returncode == 0
    assert answer(tmp_path / "flights.json") == flights


def test_a_dead_workers_job_is_done_again(nominal_file, flights, tmp_path):
    with started(tmp_path, "simulate", nominal_file, *SIMULATE, "--jobs", "2") as process:
        victim = wait_for(lambda: workers_of(process))[0]
        wait_for((tmp_path / "flights.json.checkpoint").exists)
        time.sleep(0.4)  # It has tasks by then, and a quick machine has not yet finished.
        victim.kill()
        process.communicate(timeout=300)
    assert process.returncode == 0
    assert answer(tmp_path / "flights.json") == flights


@pytest.mark.slow
def test_dask_with_one_worker_lost(nominal_file, flights, tmp_path):
    with LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        words = ["simulate", nominal_file, *SIMULATE, "--scheduler", cluster.scheduler_address]
        with started(tmp_path, *words) as process:
            wait_for(lambda: any(task.who_has for task in list(cluster.scheduler.tasks.values())))
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            process.communicate(timeout=300)
    assert process.returncode == 0
    assert answer(tmp_path / "flights.json") == flights


@pytest.mark.slow
def test_ctrl_c_inside_one_long_ipopt_solve(tmp_path):
    with started(tmp_path, "nominal", "earth-mars", "--intervals", "20000") as process:
        watched = psutil.Process(process.pid)
        wait_for(lambda: watched.memory_info().rss > 8e8)
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert errors.endswith("robust-lt: interrupted\n")


def test_calls_from_several_threads_take_turns(nominal):
    fuels = {}

    def recover(day):
        fuels[day] = robust_lt.recover(nominal, f"{day} d", "10 d").recovery.fuel_kg

    threads = [threading.Thread(target=recover, args=(day,)) for day in (0, 100)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert fuels == pytest.approx({0: 331.18, 100: 325.81}, abs=0.05)


@pytest.mark.parametrize("call", ["load_case", "load_result", "unpickle", "print", "plot"])
def test_reading_and_showing_wait_for_another_threads_command(nominal, tmp_path, call):
    path, pickled = nominal.save(tmp_path / "plan.json"), pickle.dumps(nominal)
    calls = {
        "load_case": lambda: robust_lt.load_case("earth-mars"),
        "load_result": lambda: robust_lt.load_result(path),
        "unpickle": lambda: pickle.loads(pickled),
        "print": lambda: str(nominal),
        "plot": nominal.plot,
    }
    calls[call]()  # Imports are done now, so only the turn can hold it up.

    @command
    def meanwhile(pool):
        job = pool.submit(calls[call])
        assert not wait([job], timeout=0.3).done
        return job

    with ThreadPoolExecutor(1) as pool:
        assert meanwhile(pool).result() is not None


@contextmanager
def dask_process(role, *arguments, prelude=""):
    code = f"import sys; {prelude}; from distributed.cli.dask_{role} import main; main()"
    words = [sys.executable, "-c", code, "--host", "127.0.0.1", "--no-dashboard", *arguments]
    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def test_only_the_dask_workers_need_the_package(nominal, tmp_path):
    listing, without = tmp_path / "scheduler.json", "sys.modules['robust_lt'] = None"
    options = "--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", listing
    with dask_process("scheduler", *options, prelude=without):
        wait_for(holds(listing, "\n}"))
        address = json.loads(listing.read_text())["address"]
        with dask_process("worker", address, "--no-nanny", prelude="pass"):
            result = robust_lt.simulate(nominal, 4, policy="min-fuel", scheduler=address)
            assert result.simulations[0].runs == 4


def test_a_dask_worker_without_the_package_is_named(nominal):
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster,
        cluster.get_client() as client,
    ):
        client.run(exec, "import sys; sys.path.clear()")
        with pytest.raises(robust_lt.InputError, match=r"worker tcp.* has no copy of robust-lt"):
            robust_lt.assess(nominal, scheduler=cluster.scheduler_address)


@pytest.mark.slow
def test_a_cluster_whose_last_worker_dies_ends_the_run(monkeypatch):
    monkeypatch.setattr(parallel, "_WORKER_WAIT_S", 1)
    listing = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**listing) as cluster,
        parallel.open_workers(1, cluster.scheduler_address) as workers,
    ):
        assert workers.map(abs, [(-1,)]) == [1]
        cluster.scale(0)
        wait_for(lambda: not cluster.scheduler.workers)
        with pytest.raises(robust_lt.NoAnswerError, match="no workers left"):
            workers.map(abs, [(-1,)])


IN_A_POOL = """
import multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor
import robust_lt

def status(path):
    return robust_lt.simulate(path, runs=2, policy="min-fuel", jobs=2).status

if __name__ == "__main__":
    fork, plan = multiprocessing.get_context("fork"), sys.argv[1:]
    print(status(*plan))
    for pool in fork.Pool(1), ProcessPoolExecutor(1, mp_context=fork):
        with pool:
            print(*pool.map(status, plan))
    print(status(*plan))
"""


def test_several_jobs_inside_a_callers_own_pool(nominal_file, tmp_path):
    (script := tmp_path / "study.py").write_text(IN_A_POOL)
    done = subprocess.run(
        [sys.executable, script, nominal_file], capture_output=True, text=True, timeout=300
    )
    assert (done.stdout.split(), done.stderr) == (["converged"] * 4, "")


@pytest.mark.slow
def test_a_study_is_the_same_on_any_workers_and_after_a_kill(tmp_path):
    case, out = tmp_path / "case.toml", tmp_path / "study.json"
    text = (ROOT / "cases" / "earth-mars-solar.toml").read_text()
    case.write_text(text[: text.index("[outages]")])
    vary = ["spacecraft.solar_power.at_1au=15 kW to 17 kW by 1 kW"]
    whole = answer(robust_lt.study(case, vary, margin="5 d").save(tmp_path / "alone.json"))
    words = ["study", case, "--vary", *vary, "--margin", "5 d", "--out", out]
    with started(tmp_path, *words, "--jobs", "2") as process:
        wait_for(out.exists)
        process.kill()
    assert "not solved yet" in str(robust_lt.load_result(out))
    assert "set of values" in invoke(*words, "--vary", "name=x", "--resume").stderr
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert run(*words, "--resume", "--scheduler", cluster.scheduler_address).returncode == 0
    assert answer(out) == whole and not list(tmp_path.glob("*.checkpoint"))
