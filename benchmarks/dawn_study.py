"""The price of a margin on Dawn, with and without a delay, and the figure of its margins."""

from common import DOCS, header, measured, published, row, with_delay
from matplotlib.figure import Figure

from robust_lt.output.plots import figures
from robust_lt.output.text.summary import load

MARGINS, DELAY = (7, 14, 28), 60


def cells(point):
    if point.status != "converged":
        return f"only {point.margin.guaranteed_days:.1f} days", ""
    price = point.nominal.fuel_kg - point.deterministic.fuel_kg
    return f"{price:+.2f}", load(point.propellant.load_kg).removesuffix(" kg")


if __name__ == "__main__":
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    figures.views(measured("assess dawn").result)["margin"](figure.add_subplot())
    figure.savefig(DOCS / "dawn-margin.png", dpi=100)
    listed = ",".join(f"{days}d" for days in MARGINS)
    sweeps = [
        measured(f"sweep {case} --margin {listed}") for case in ("dawn", with_delay("dawn", DELAY))
    ]
    with published("whole-missions.md"):
        late = f"Price with {DELAY} days of delay, kg"
        header("Margin, days", "Price, kg", "Load, kg", late, "Load, kg")
        for days, *points in zip(MARGINS, *(one.result.points for one in sweeps), strict=True):
            row(days, *(cell for point in points for cell in cells(point)))
    print("seconds:", *(f"{one.seconds:.0f}" for one in sweeps))
