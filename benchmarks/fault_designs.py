"""Designs with long outages and a fault: their time, and their flights beside plain ones."""

from common import chance, header, measured, published, row, with_delay, with_real_failures

CASES = {"earth-mars": (0.98, 20_000), "psyche": (0.9, 2_000)}  # The level, and the plain flights.


def causes(found):
    return " / ".join(f"{100 * one.probability:.2f}" for one in found.lost_by_cause)


def rows_of(case, level, runs):
    plain = with_delay(case, 60) if case == "psyche" else case
    without, aware = (
        measured(f"solve {one} --p {level} --repeated")
        for one in (plain, with_real_failures(plain))
    )
    assert without.result.status == aware.result.status == "converged"
    print(aware.result, flush=True)
    found, name = aware.result.reliability, f"`{case}`"
    designs = [
        name,
        level,
        *(f"{one.result.nominal.fuel_kg:.1f}" for one in (without, aware)),
        *(f"{one.cpu_seconds:.0f}" for one in (without, aware)),
        f"{aware.cpu_seconds / without.cpu_seconds:.2f}",
    ]
    print(designs, flush=True)
    (flown,) = measured(f"simulate {aware.path.name} --runs {runs} --seed 1").result.simulations
    weighted = chance(found.estimate, found.low, found.high, 4), causes(found)
    unweighted = chance(flown.success_rate, *flown.success_interval, 4), causes(flown)
    flights = [
        [name, f"{found.flights:,} weighted", *weighted, f"{found.unresolved:.4f}"],
        [name, f"{runs:,} plain", *unweighted, f"{flown.unresolved / runs:.4f}"],
    ]
    print(flights, flush=True)
    return designs, flights


if __name__ == "__main__":
    rows = [rows_of(case, *settings) for case, settings in CASES.items()]
    with published():
        header("Case", "p", "Nominal, kg: without", "With", "CPU s: without", "With", "Ratio")
        for designs, _ in rows:
            row(*designs)
        header("Case", "Flights", "Reliability", "Lost, % by cause", "Unresolved")
        for cells in (one for _, flights in rows for one in flights):
            row(*cells)
