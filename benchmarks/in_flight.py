"""The time of a re-plan, beside that of `assess` on the same plan."""

from datetime import timedelta

import numpy as np
from common import OUT, chance, header, measured, published, row
from measured import opm, state_on

PLANS = {
    "solve earth-mars-solar --margin 7d": (20, 250),
    "solve dawn --margin 7d": (100, 1500, 2500),
    "nominal psyche": (200, 1400),
}


def replans():
    """Each state is 3,000 km and 1 m/s off its plan."""
    with published("replans"):
        header("Plan", "Day", "Reliability left", "`replan`, s", "`assess`, s", "Ratio")
        for command, days in PLANS.items():
            plan = measured(command)
            whole = measured(f"assess {plan.path.name}").seconds
            for day in days:
                state = state_on(plan.result, day, km=3000, m_s=1)
                date = plan.result.case.departure_date + timedelta(day)
                vector = np.append(state["position"], state["velocity"])
                (OUT / "state.opm").write_text(opm(date.isoformat(), vector, state["mass"]))
                run = measured(f"replan {plan.path.name} --state state.opm")
                left, seconds = run.result.reliability, run.seconds
                cells = chance(left.estimate, left.low, left.high), f"{seconds:.1f}", f"{whole:.1f}"
                row(f"`{command}`", day, *cells, f"{seconds / whole:.2f}")
