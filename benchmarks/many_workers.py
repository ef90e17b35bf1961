"""How `simulate` scales with workers and with runs."""

from concurrent.futures import ThreadPoolExecutor

from common import header, measured, row

plan = measured("nominal earth-mars").path.name
measured(f"simulate {plan} --runs 20")  # Compiles the kernels.
header("Runs", "Jobs", "s", "Peak MB", "Arrive")
runs = {}
for count, jobs in ((200, 1), (2000, 1), (2000, 2)):
    run = runs[count, jobs] = measured(
        f"simulate {plan} --runs {count} --jobs {jobs} --policy min-fuel"
    )
    row(
        count, jobs, f"{run.seconds:.1f}", f"{run.megabytes:.0f}", run.result.simulations[0].arrived
    )
small, large, shared = runs.values()
print(f"\nTwo workers are {large.seconds / shared.seconds:.2f} times as fast as one.")
# What the machine itself gives: two halves in processes that share nothing.
with ThreadPoolExecutor(2) as pool:
    halves = [f"simulate {plan} --runs 1000 --seed {seed} --policy min-fuel" for seed in (0, 1)]
    apart = max(run.seconds for run in pool.map(measured, halves))
print(f"Two separate processes are {large.seconds / apart:.2f} times as fast as one.")
print(f"Ten times the runs take {large.seconds / small.seconds:.1f} times as long", end=" ")
print(f"in {large.megabytes / small.megabytes:.2f} times the memory.")
