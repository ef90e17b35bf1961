"""The cases that ship with the package."""

from pathlib import Path


def bundled_cases() -> dict[str, Path]:
    """Return the path of each bundled case, by its name."""
    package = Path(__file__).parents[2]
    # A wheel holds them inside the package, and a checkout beside it.
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda one: one.stem)}
