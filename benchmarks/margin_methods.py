"""Which way of solving a margin gives the answer, on the margin curves of the random missions."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from common import header, published, row
from random_missions import random_mission

from robust_lt.analysis.measurement import margin_curve
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.job import Workers
from robust_lt.problems.recourse.recoveries import measuring

SEEDS = [*range(10), 100, 107]


def answers(seed):
    plan = planned(random_mission(seed)[1])[1]
    recourse = measuring(plan.mission, plan.path, inner_solver())
    margins = margin_curve(recourse, Workers(), for_display=True).margins
    return Counter("Unresolved" if one.unresolved else one.found_by for one in margins)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool, published():
        counts = list(pool.map(answers, SEEDS))
        header("Found by", "Margins", "Missions")
        for method, count in sum(counts, Counter()).most_common():
            name = method if method == "Unresolved" else f"`{method}`" if method else "No solve"
            row(name, count, sum(method in one for one in counts))
