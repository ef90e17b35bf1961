"""How `simulate` scales with workers and with runs."""

from concurrent.futures import ThreadPoolExecutor

from common import header, measured, published, row, say

plan = measured("nominal earth-mars").path.name
job = f"simulate {plan} --policy min-fuel"
measured(f"{job} --runs 20")  # Compiles the kernels.
with published():
    header("Runs", "Jobs", "s", "MB", "Flights that arrive")
    runs = []
    for count, jobs in ((100, 1), (1000, 1), (1000, 2)):
        runs.append(run := measured(f"{job} --runs {count} --jobs {jobs}"))
        arrived = run.result.simulations[0].arrived
        row(count, jobs, f"{run.seconds:.1f}", f"{run.megabytes:.0f}", arrived)
    small, large, shared = runs
    # What the machine itself gives: two halves in processes that share nothing.
    with ThreadPoolExecutor(2) as pool:
        halves = [f"{job} --runs 500 --seed {seed} --jobs 1" for seed in (0, 1)]
        apart = max(run.seconds for run in pool.map(measured, halves))
    say(f"\nTwo workers are {large.seconds / shared.seconds:.2f} times as fast as one.")
    say(f"Two processes that share nothing are {large.seconds / apart:.2f} times as fast.")
    time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
    say(f"Ten times the runs take {time:.1f} times as long, in {memory:.2f} times the memory.")
