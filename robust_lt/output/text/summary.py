"""Results in a few lines of words, for the terminal and the notebook."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import printable
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.mission.model.faults import Loss
from robust_lt.mission.values.frames import declination_degrees
from robust_lt.output.stored import records
from robust_lt.output.stored.flights import loss_of
from robust_lt.output.text import accuracy, encounters
from robust_lt.problems.status import Status, explained

Rows = list[tuple[str, str]]
_RARE = 0.01
_LARGE_LOAD = 1.03  # A load above this multiple of the nominal fuel is worth a remark.
_RARELY_LATE = 1e-4  # Below this the delays are lost in the numerical error.
_ROWS = {
    "held": "each held until the next",
    "joined": "joined by straight lines",
    "centred": "each in the middle of its step",
    "ending": "each at the end of its step",
}
# A change of this share of an imported table's impulse is worth a remark. Sims-Flanagan impulses
# need about 0.01.
_NOTABLE_CHANGE = 0.02
_NOTABLE_MASS = 0.01  # A difference in mass of this share of its fuel is worth a remark too.
_BY_COASTS = "kept by the table's own coasts; its burns use the whole engine"
_LISTED_SWITCHES = 6
_SHOWN_SPEED = 5e-4  # A speed under this many km/s is not shown.
# These figures count one outage at most and no fault, so they are not the mission's own.
PROBABILITY, LOAD, ON_TIME = "One-outage probability", "One-outage load", "One-outage on time"
MARGIN_LOAD = "Load for this margin"
HIGHEST = "the highest found, a local optimum"


def price_kg(fuel_kg: float, least_kg: float) -> float:
    """Return `fuel_kg` less `least_kg`, rounded to the two decimals that are printed."""
    return round(fuel_kg - least_kg, 2) or 0.0  # Never minus zero.


def as_text(rows: Rows) -> str:
    """Lay rows out in two columns."""
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in rows)


def heading(case: Case, status: str, reason: str | None) -> Rows:
    """Return the rows of the case's name and the status."""
    return [("Case", printable(case.name)), ("Status", printable(explained(status, reason)))]


def cautions(texts: Sequence[str]) -> Rows:
    """Return a row for each caution."""
    return [("Caution", printable(text)) for text in texts]


def fallbacks(leaned_on: tuple[str, ...]) -> Rows:
    """Return a row for each solver that was used as a fallback."""
    return [("Fallback", f"used {printable(solver)}") for solver in leaned_on]


def fuel_burned(nominal: records.Trajectory, case: Case) -> Rows:
    """Return the rows of a plan's fuel, with its masses and its tank where those say more."""
    rows = [("Nominal fuel", f"{nominal.fuel_kg:.2f} kg")]
    if mission_of(case).departure.launcher or mission_of(case).encounters:
        masses = f"{nominal.mass_kg[0]:.2f} kg at launch, {nominal.mass_kg[-1]:.2f} kg at arrival"
        rows.append(("Mass", masses))
    if nominal.tank_kg is not None:
        rows.append(("Tank", f"{load(nominal.tank_kg)}, minimised; it limits every recovery"))
    return rows


def earliest(nominal: records.Trajectory, search: records.SearchRecord | None) -> Rows:
    """Return the row of an arrival that was made as early as can be, and what safety adds to it."""
    days = float(nominal.time_days[-1])
    text = f"after {days:.2f} days"
    if nominal.arrival_date:
        text = f"{printable(nominal.arrival_date)[:16].replace('T', ' ')} TDB, {text}"
    if search and search.plans and search.designed_from is not None:
        text += f"; {days - search.plans[0].flight_days:z.2f} days later than with no setback"
    return [("Earliest arrival", text)]


def route(nominal: records.Trajectory) -> Rows:
    """Return the rows that say how a plan gets to its target."""
    revolutions = f"{nominal.revolutions} whole revolution{'s' * (nominal.revolutions != 1)}"
    rows = [
        ("Flight", f"{nominal.time_days[-1]:.1f} days, {revolutions}"),
        *encounters.flown(nominal),
        ("Engine switches", _switches(nominal.switch_days)),
    ]
    if nominal.v_infinity_km_s.any():
        speed = np.linalg.norm(nominal.v_infinity_km_s)
        declination = f"a declination of {declination_degrees(nominal.v_infinity_km_s):z.1f} deg"
        energy = f"a C3 of {speed**2:.2f} km^2/s^2"
        rows.append(("Launch excess", f"{speed:.3f} km/s, {energy}, at {declination}"))
    if (nominal.arrival_speed_km_s or 0.0) >= _SHOWN_SPEED:
        rows.append(("Arrival speed", f"{nominal.arrival_speed_km_s:.3f} km/s"))
    return rows


def rule(duty: object, early_days: object) -> str:
    """Describe a rule of thumb."""
    return printable(f"a duty of {duty}, and a stop {early_days} days early")


def imported(found: records.Imported | None, nominal: records.Trajectory) -> Rows:
    """Return the rows that say what it took to import a table, if the plan is from one."""
    if found is None:
        return []
    rows = _ROWS[found.rows]
    extra = price_kg(nominal.fuel_kg, found.fuel_before_kg)
    return [
        ("Table as given", f"misses by {found.miss_before_km:,.0f} km, with its rows {rows}"),
        ("Change made", f"{found.change:.3%} of its impulse, and {extra:+.2f} kg"),
        *[("Mass at its end", f"{found.extra_mass_kg or 0:+z.2f} kg from the table's own")]
        * (found.extra_mass_kg is not None),
        *[("Duty cycle", _BY_COASTS)] * bool(nominal.has_duty_coasts),
        *(("Chemical burns", text) for text in _chemical_burns(found)),
        *(("Warning", warning) for warning in import_warnings(found)),
    ]


def _chemical_burns(found: records.Imported) -> Iterator[str]:
    """Yield a sentence on each kind of chemical burn that an imported table has."""
    if kg := found.first_burns_kg:
        yield f"{kg:.2f} kg are used before the first thrust, so the plan starts without them"
    if kg := found.later_burns_kg:
        yield f"{kg:.2f} kg are used later; the plan still carries them, and allows for that"


def import_warnings(found: records.Imported) -> list[str]:
    """Return the warnings that an import deserves, such as for a large change."""
    warnings, kg = [], found.extra_mass_kg or 0.0
    if found.was_rejected:
        warnings.append(
            "EMTG itself rejected this run, as it found no feasible solution; the plan is verified "
            "against your case alone, and may break a limit that only EMTG was given"
        )
    if found.change > _NOTABLE_CHANGE:
        warnings.append(
            f"{found.change:.1%} of its thrust had to change, so the fuel and the margins are no "
            "longer those that were given; check that the case is the one it was made for"
        )
    if abs(kg) > _NOTABLE_MASS * max(found.fuel_before_kg, 1.0):
        warnings.append(
            f"the craft ends {abs(kg):.3g} kg {'heavier' if kg > 0 else 'lighter'} than the table "
            "says; check the case's mass and specific impulse, and what each stay uses or leaves"
        )
    return warnings


def _switches(days: Array) -> str:
    """List the days on which the engine switches, or count them if they are many."""
    if len(days) > _LISTED_SWITCHES:
        return f"{len(days)}, from day {days[0]:.1f} to day {days[-1]:.1f}"
    return "day " + ", ".join(f"{day:.1f}" for day in days) if len(days) else "none"


def _fault(fault: records.FaultRecord) -> str:
    """Say what a fault takes, and from which day."""
    return f"{loss_of(fault).description} from day {fault.day:g}"


def _compounded(faults: Sequence[records.FaultRecord]) -> str:
    """Describe the sum of several faults. Each takes its share of what the one before had left."""
    return reduce(Loss.and_then, map(loss_of, faults)).description


def setback(found: records.RecoveryRecord) -> str:
    """Describe the outage or the fault that a recovery answers."""
    outage = f"an outage of {found.duration_days:g} days from day {found.start_days:g}"
    fault = f"a fault ({_fault(found.fault)})" if found.fault else ""
    return " with ".join(filter(None, [outage * found.has_outage, fault]))


def recovery(found: records.RecoveryRecord, nominal: records.Trajectory, case: Case) -> Rows:
    """Return the rows of a recovery: whether it exists, its cost, and its margin."""
    answer = {True: "yes", False: "no", None: "unknown: the solver failed"}[found.recoverable]
    earlier = found.earlier_days or ()
    outage = "Outage", f"{found.duration_days:g} days from day {found.start_days:g}"
    rows = [
        ("Recoverable", answer),
        *(("Recovered before", f"{length:g} days from day {day:g}") for day, length in earlier),
        *(("Fault before", _fault(one)) for one in found.earlier_faults or ()),
        *[outage] * found.has_outage,
        *([("Fault", _fault(found.fault))] if found.fault else []),
        *([("Faults in all", _compounded(found.faults))] if len(found.faults) > 1 else []),
    ]
    if missed := encounters.missed(mission_of(case).event_names, found):
        rows.append(("Misses", missed))
    if found.fuel_kg is not None:
        extra = price_kg(found.fuel_kg, nominal.fuel_kg)
        rows.append(("Total fuel", f"{found.fuel_kg:.2f} kg ({extra:+.2f} kg on the nominal plan)"))
    if found.delay_days:
        rows.append(("Delay", f"{found.delay_days:.2f} days, the least that was found"))
    margin = "unlimited: the craft has arrived" if found.arrived else "unknown"
    known = found.margin_days is not None
    bound = "at least " if found.margin_is_lower_bound else ""
    weaker = ", for the weaker craft" * any(map(loss_of, found.faults))
    days = f"{bound}{found.margin_days:.2f} days{weaker}" if known else margin
    rows.append(("Margin that day", days))
    if found.trajectory and not missed:
        rows += encounters.flown(found.trajectory) + verification(found.trajectory, case)
    return rows


def headline(chance: records.Probability) -> str:
    """Write the probability with its numerical error, as a range if any is unresolved."""
    middle = chance.recoverable if chance.achieved is None else chance.achieved
    low, high = chance.range
    figure = f"{low:.5f} to {high:.5f}" if chance.unresolved else f"{middle:.5f}"
    return f"{figure} (numerical error {min(chance.error - chance.unresolved, 1):.0e})"


def answer(
    chance: records.Probability,
    margin: records.Margins,
    fuel: records.Propellant,
    delay: records.Delays | None,
) -> Rows:
    """Return the leading rows of an assessed plan: its probability, load and least margin."""
    probability = headline(chance)
    if chance.achieved is not None:
        probability += f"; asked for {chance.requested:.6g}" if chance.requested else f"; {HIGHEST}"
    unresolved = f"{chance.unresolved:.1e} of probability, where the solver failed"
    enough = "none is enough" if fuel.load_kg is None else load(fuel.load_kg)
    enough += f" for a one-outage probability of {fuel.load_probability:.6g}"
    if margin.guaranteed_days is not None:
        enough += f", and for {covered(margin)}"
    return [
        (PROBABILITY, probability),
        *([("Unresolved", unresolved)] if chance.unresolved else []),
        *([(ON_TIME, lateness(delay))] if delay else []),
        (LOAD, enough),
        ("Least margin", least_margin(margin)),
    ]


def covered(margin: records.Margins) -> str:
    """Name the outage that the load of a design for a margin is enough for."""
    guaranteed, asked = margin.guaranteed_days or 0.0, margin.requested_days
    days = f"{asked:g}" if asked and asked <= guaranteed else _floored(guaranteed)
    return f"one outage of {days} days at any date"


def rounded_up(kg: float) -> float:
    """Round a load up to the two decimals that are printed, so that the figure is enough."""
    return math.ceil(100 * kg - 1e-6) / 100


def load(kg: float) -> str:
    """Write a load, rounded up."""
    return f"{rounded_up(kg):.2f}".removesuffix(".00") + " kg"


def _floored(days: float) -> str:
    """Write a margin in days, rounded down so that the figure printed really holds."""
    return f"{math.floor(100 * days + 1e-6) / 100:.2f}"


def lateness(delay: records.Delays) -> str:
    """Say how often flights are on time, and how late the others are."""
    on_time, late = delay.probability[0], delay.probability[-1] - delay.probability[0]
    text = f"{on_time:.5f}; a further {late:.5f} arrive up to {delay.days[-1]:g} days late"
    median = np.interp(on_time + late / 2, delay.probability, delay.days)
    return f"{text}, half of them by over {median:.0f} days" if late >= _RARELY_LATE else text


def fuel_spread(fuel: records.Propellant) -> tuple[str, str]:
    """Return the row of the mean and the percentiles of the fuel."""
    percentiles = f"{fuel.p50_kg:.2f}, {fuel.p95_kg:.2f}, {fuel.p99_kg:.2f} kg"
    return (
        "One-outage fuel",
        f"mean {fuel.mean_kg:.2f} kg if it arrives; 50th, 95th, 99th percentile {percentiles}",
    )


def caveat(chance: records.Probability) -> Rows:
    """Return the caution that one outage is not mission reliability, unless more are rare."""
    if chance.two_or_more_outages < _RARE:
        return []
    share = f"{chance.two_or_more_outages:.0%} of flights have two or more (see simulate)"
    return [("Caution", f"this counts one outage and is not mission reliability: {share}")]


def worst_day(margin: records.Margins) -> float | None:
    """Return the first day on which the margin is at its least, or None if it has no limit."""
    if not np.isfinite(margin.days).any():
        return None
    return float(margin.time_days[np.argmax(margin.days <= margin.days.min() + 0.02)])


def least_margin(margin: records.Margins) -> str:
    """Say what the least margin is, on which day, and what was asked for."""
    day, unknown = worst_day(margin), len(margin.unresolved_days)
    if day is None:
        return "unlimited" if len(margin.days) and not unknown else "unknown"
    doubt = f"; perhaps less on {unknown} dates where the solver failed" if unknown else ""
    bounded = margin.lower_bound_days is not None and day in margin.lower_bound_days
    least = f"{margin.days.min():.1f}"
    if margin.guaranteed_days is not None:
        least = _floored(margin.guaranteed_days)
        doubt += (
            f"; asked for {margin.requested_days:g}" if margin.requested_days else f"; {HIGHEST}"
        )
    return f"{'at least ' * bounded}{least} days, first on day {day:.1f}{doubt}"


def interval(low: float, high: float, digits: int = 4) -> str:
    """Write a confidence interval, with its ends rounded outwards."""
    low, high = math.floor(10**digits * low), math.ceil(10**digits * high)
    return f"(95% interval {low / 10**digits:.{digits}f} to {high / 10**digits:.{digits}f})"


def success(flights: records.Simulation) -> str:
    """Say how many simulated flights arrive, with the 95% interval."""
    if flights.weighted:
        rate = f"{flights.success_rate:.5f} {interval(*flights.success_interval, 5)}"
        return f"{flights.runs} weighted flights give a chance of arriving of {rate}"
    share = f"{flights.arrived / flights.runs:.4f}"
    if flights.unresolved:
        share += f" to {1 - flights.lost / flights.runs:.4f}"
    rate = f"{share} {interval(*flights.success_interval)}"
    return f"{flights.arrived} of {flights.runs} flights arrive: {rate}"


def success_with_load(check: records.LoadCheck) -> str:
    """Say what share of flights arrives on the stated load, and whether that meets its claim."""
    rate = f"{check.success_rate:.4f} {interval(*check.success_interval)}"
    text = f"{rate} arrive on at most {load(check.load_kg)}"
    if check.stated is None:
        return text
    verdict = "falls short of" if check.success_interval[1] < check.stated else "agrees with"
    return f"{text}; this {verdict} the {check.stated:.6g} stated"


def causes(lost: tuple[records.Cause, ...] | None) -> str:
    """Say what share of the flights each cause loses."""
    return "; ".join(f"{one.probability:.2g} to {printable(one.name)}" for one in lost or ())


def simulation(flights: records.Simulation, events: list[str]) -> Rows:
    """Return the rows of one policy's simulated flights."""
    rows = [(printable(flights.policy), success(flights))]
    if lost := encounters.losses(events, flights.lost_by_event):
        rows.append(("  lost", lost))
    if lost := causes(flights.lost_by_cause):
        rows.append(("  lost by cause", lost))
    if flights.with_load:
        rows.append(("  with the load", success_with_load(flights.with_load)))
    if len(fuel := flights.fuel_percentiles_kg):
        listed = f"{fuel[50]:.2f}, {fuel[95]:.2f}, {fuel[99]:.2f}"
        rows.append(("  fuel", f"50th, 95th, 99th percentile {listed} kg"))
    if flights.on_time is not None:
        text = f"{flights.on_time} flights"
        if (delays := flights.delay_percentiles_days) is not None and len(delays):
            text += f"; the rest a median {delays[50]:.1f} days late, at most {delays[100]:.1f}"
        rows.append(("  on time", text))
    if len(late := flights.late_percentiles_days):
        text = f"lost flights could arrive a median {late[50]:.1f} days late, 95% by {late[95]:.1f}"
        rows.append(("  with more time", text))
    if count := flights.no_late_arrival:
        text = f"{count} of the {flights.lost} lost flights had no later arrival that was found"
        rows.append(("  lost for good", text))
    if share := flights.unresolved_probability:
        rows.append(("  unresolved", f"{share:.1e} of probability, where the solver failed"))
    elif flights.unresolved:
        rows.append(("  unresolved", f"{flights.unresolved} flights, where the solver failed"))
    return rows


def outages_flown(most: object) -> str:
    """Name the outages that simulated flights meet. `most` is their limit a flight, or None."""
    if most is None:
        return "repeated outages"
    return printable(f"at most {most} outage{'s' * (most != 1)} a flight")


def outage_counts(flights: records.Simulation, most: object) -> tuple[str, str]:
    """Return the row of how many outages the flights had. `most` is their limit, or None."""
    several = flights.flights_by_outages[2:].sum() / flights.runs
    counts = f"{flights.mean_outages:.2f} a flight; two or more in {several:.0%}"
    if most is None:
        return "Outages", counts
    return "Outages", f"{counts}. With {outages_flown(most)}, this is not mission reliability"


def price(
    nominal: records.Trajectory, least: records.Baseline | records.LeastFuel
) -> tuple[str, str]:
    """Return the row of what safety costs, over the deterministic plan."""
    extra = f"{price_kg(nominal.fuel_kg, least.fuel_kg):+.2f} kg of nominal fuel"
    text = f"{extra} over the least-fuel plan"
    if least.final_mass_kg is not None:
        less = price_kg(least.final_mass_kg, nominal.mass_kg[-1])
        launch = price_kg(nominal.fuel_kg - less, least.fuel_kg)
        parts = f"{launch:+.2f} kg at launch, {extra}"
        text = f"{less:.2f} kg less at arrival ({parts}) than the plan of most final mass"
    if isinstance(least, records.Baseline):
        text += f", whose one-outage probability is {least.probability:.4f}"
    return "Price of safety", text


def smaller_load(nominal: records.Trajectory, fuel: records.Propellant, by_mass: bool) -> Rows:
    """Return the hint that `--objective load` may need less propellant, if the load is large."""
    if fuel.load_kg is None or fuel.load_kg <= _LARGE_LOAD * nominal.fuel_kg:
        return []
    extra = f"{fuel.load_kg - nominal.fuel_kg:.1f} kg above the nominal fuel"
    best = "most dry mass" if by_mass else "least load"
    return [("Hint", f"the one-outage load is {extra}; --objective load finds the plan of {best}")]


def multiplier(kg: float, lemma: records.Lemma, chance: records.Probability) -> Rows:
    """Return the rows of the paper's mu, and of its lemma."""
    verdict = "holds: mu is at least" if lemma.holds else "does not hold: mu is below"
    uncounted = f"costlier recoveries are not counted, and would give {chance.recoverable:.5f}"
    return [
        ("Multiplier mu", f"{kg:.2f} kg; {uncounted}"),
        ("Lemma condition", f"{verdict} the expected fuel, {lemma.expected_fuel_kg:.2f} kg"),
    ]


def nominal_masses(nominal: records.Trajectory, by_mass: bool) -> list[str]:
    """Describe a plan's fuel and, if `by_mass`, its masses at launch and at arrival."""
    ends = [f"launch {nominal.mass_kg[0]:.2f} kg", f"final {nominal.mass_kg[-1]:.2f} kg"]
    return [*ends * by_mass, f"nominal {nominal.fuel_kg:.2f} kg"]


def point(
    status: str,
    nominal: records.Trajectory,
    chance: records.Probability | None,
    margin: records.Margins,
    load_kg: float | None,
    multiplier_kg: float | None,
    by_mass: bool,
) -> tuple[str, str]:
    """Return the row of one point of a sweep. `by_mass` adds its launch and final masses."""
    labels, figures, notes = [], [], []
    if chance:
        labels.append(f"p = {chance.requested:.6g}" if chance.requested else "max")
        figures.append(f"one-outage probability {headline(chance)}")
        notes += [HIGHEST] * (chance.requested is None)
    if margin.guaranteed_days is not None:
        labels.append(f"{margin.requested_days:g} days" if margin.requested_days else "max")
        figures.append(f"margin {_floored(margin.guaranteed_days)} days")
        notes += [HIGHEST] * (margin.requested_days is None)
    figures += nominal_masses(nominal, by_mass)
    name = (LOAD if chance else MARGIN_LOAD).lower()
    figures.append("no load is enough" if load_kg is None else f"{name} {load(load_kg)}")
    if multiplier_kg is not None:
        figures.append(f"mu {multiplier_kg:.1f} kg")
    notes += [status] * (status != Status.CONVERGED)
    return ", ".join(labels), ", ".join([*figures, *map(printable, notes)])


def comparison(compared: records.Comparison) -> Rows:
    """Return the table of a comparison: a row for each solver and group of outages."""
    if not compared.groups:
        return [("Inner solvers", "no outage needed a recovery, so there is nothing to compare")]
    layout = "{:<18} {:>7} {:>8} {:>9} {:>9} {:>10} {:>7}"
    titles = ("outages", "right", "fallback", "fuel, kg", "gradient", "iterations", "ms")
    rows = [("Inner solver", layout.format(*titles))]
    for solver in compared.solvers:
        for place, group in enumerate(dict.fromkeys(compared.groups)):
            kept = np.array(compared.groups) == group
            cells = (
                f"{solver.right[kept].sum():.0f}/{kept.sum()}",
                f"{solver.leaned[kept].sum():.0f}",
                _worst(solver.fuel_error_kg[kept], ".3f"),
                _worst(solver.gradient_error[kept], ".2%"),
                f"{np.median(solver.iterations[kept]):.0f}",
                f"{1000 * np.median(solver.time_s[kept]):.0f}",
            )
            label = "" if place else printable(solver.inner)
            rows.append((label, layout.format(printable(group), *cells)))
    return [
        *rows,
        ("", "Errors are the worst against a fine Radau mesh; iterations and times are medians."),
    ]


def _worst(errors: Array, style: str) -> str:
    """Write the largest of the errors that are known, or a dash if none is."""
    known = errors[np.isfinite(errors)]
    return format(known.max(), style) if len(known) else "-"


def verification(flight: records.Trajectory, case: Case) -> Rows:
    """Return the rows that say how near the independent flight came to its bodies."""
    if not flight.verified:
        return [("Closest miss", accuracy.miss(flight))]
    bodies = accuracy.of_bodies(case)
    verified = "Verified miss", f"{accuracy.miss(flight)}, in the model"
    return [verified, ("Ephemeris error", bodies)] if bodies else [verified]
