"""The propellant budget of a plan, from its nominal fuel through the recoveries to the tank."""

from robust_lt.mission.case_file.case import Case, has_tank, mission_of
from robust_lt.output.stored.records import Budget, Trajectory


def budget(
    case: Case, nominal: Trajectory, one_setback_kg: float | None, repeated_kg: float | None
) -> Budget:
    """Make a plan's budget, from its loads for one setback and for any number, where known."""
    mission, launch_kg = mission_of(case), float(nominal.mass_kg[0])
    thrust_kg = sum(one.fuel_kg for one in nominal.burns or ())
    first = max(nominal.fuel_kg, one_setback_kg or 0.0)
    load_kg = max(first, repeated_kg or 0.0)
    tank_kg = mission.with_launch_mass(launch_kg / mission.scales.kg).tank * mission.scales.kg
    return Budget(
        thrust_kg=thrust_kg,
        stays_kg=max(0.0, round(nominal.fuel_kg - thrust_kg, 6)),
        one_setback_kg=None if one_setback_kg is None else first - nominal.fuel_kg,
        repeated_kg=None if repeated_kg is None else load_kg - first,
        load_kg=load_kg,
        tank_kg=tank_kg if has_tank(case) else None,
        dry_mass_kg=launch_kg - load_kg,
    )
