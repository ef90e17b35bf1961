"""The names of files that the user did not name."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path


def checkpoint_of(out: Path) -> Path:
    """Return the path of the checkpoint that goes with a result."""
    return out.with_name(out.name + ".checkpoint")


def numbered(path: Path) -> Iterator[Path]:
    """Yield `path`, and then the same name with -2, -3 and so on before its ending."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{count}") for count in itertools.count(2))


def default_name(source: str | Path, label: str, resume: bool = False) -> Path:
    """Return an unused result file's name in the current folder, from `source` and `label`.

    With `resume`, return the name of the latest such run that left a checkpoint, if there is one.
    """
    stem = re.sub(r"[^\w.]+", "-", f"{Path(source).stem[:60]}-{label[:60]}").strip("-.")
    pattern = re.compile(rf"({re.escape(stem)}(-\d+)?\.json)\.checkpoint")
    stopped = [path for path in Path().glob("*.checkpoint") if pattern.fullmatch(path.name)]
    if resume and stopped:
        return max(stopped, key=lambda path: path.stat().st_mtime).with_suffix("")
    names = numbered(Path(f"{stem}.json"))
    return next(name for name in names if not (name.exists() or checkpoint_of(name).exists()))
