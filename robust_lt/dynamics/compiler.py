"""Compile CasADi functions and C files once, and keep the libraries in the user's cache."""

import contextlib
import ctypes
import functools
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import casadi as ca
import platformdirs

from robust_lt.errors import notify
from robust_lt.setup_clock import setting_up

_FLAGS = ("-fno-math-errno", "-fPIC", "-shared")
# CasADi's long, straight code gains little from more, but loops that are written by hand do.
_FOR_GENERATED, _FOR_LOOPS = ("-O1",), ("-O3", "-fopenmp-simd")
_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_UNUSABLE = "the C compiler gave no usable library"
_NOT_LOADED = RuntimeError, OSError, AttributeError  # CasADi raises the first, ctypes the others.
_KERNEL_SOURCES = ("dynamics", "mission/model", "transcription", "problems/convex")

Build = Callable[[], Sequence[ca.Function]]
Loaded = TypeVar("Loaded")


@setting_up()
def compiled(label: str, names: Sequence[str], build: Build) -> list[ca.Function]:
    """Return the functions that `build` makes, compiled to machine code if that is possible.

    `names` are the functions' own names, in order. The library is cached under `label`, which must
    tell apart all that `build` can make from the same source files.
    """

    def source() -> str:
        generator = ca.CodeGenerator("kernel.c")
        for function in build():
            generator.add(function)
        return str(generator.dump())

    def load(library: str) -> list[ca.Function]:
        return [ca.external(name, library) for name in names]

    return _loaded(label, source, _FOR_GENERATED, load) or list(build())


@setting_up()
def c_function(
    name: str, file: Path, constants: Mapping[str, float]
) -> Callable[..., object] | None:
    """Return a function of a C file that uses these `constants`, or None if it cannot be had."""
    text = "".join(f"#define {key} {value!r}\n" for key, value in constants.items())
    text += file.read_text(encoding="utf-8")
    label = f"{file.stem}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
    return _loaded(label, lambda: text, _FOR_LOOPS, lambda library: ctypes.CDLL(library)[name])


def _loaded(
    label: str, source: Callable[[], str], flags: Sequence[str], load: Callable[[str], Loaded]
) -> Loaded | None:
    """Load the library of that label, compiling `source` first unless the cache has it.

    If that is not possible, tell the user why and return None.
    """
    if os.environ.get("ROBUST_LT_COMPILE") == "0":
        return None
    folder = Path(os.environ.get("ROBUST_LT_CACHE") or platformdirs.user_cache_dir("robust-lt"))
    stem = f"{label}-{_fingerprint()}"
    try:
        if cached := _intact_library(folder, stem):
            with contextlib.suppress(*_NOT_LOADED):
                return load(str(cached))
            cached.unlink(missing_ok=True)  # Perhaps another system built it, in a shared folder.
        library = _compile(folder, stem, source, flags)
        with contextlib.suppress(*_NOT_LOADED):
            return load(str(library))
        _notify(_UNUSABLE)
    except FileNotFoundError:
        _notify("no C compiler found")
    except subprocess.CalledProcessError:
        _notify(_UNUSABLE)
    except OSError:
        _notify(f"cannot write to {folder}")
    return None


@functools.cache
def _notify(cause: str) -> None:
    """Tell the user, once for each cause, that the kernels are not compiled."""
    notify(f"{cause}; using the slower interpreter")


@functools.cache
def _fingerprint() -> str:
    """Hash all that a compiled kernel depends on: the source, CasADi and the platform."""
    digest = hashlib.sha256(f"{ca.__version__} {platform.machine()} {sys.platform}".encode())
    package = Path(__file__).parent.parent
    for layer in _KERNEL_SOURCES:
        for source in sorted((package / layer).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _name_for(library: Path, stem: str) -> str:
    """Return the file name that a library with this content should have."""
    # A truncated library can crash the loader, so each is named for its own checksum.
    return f"{stem}-{hashlib.sha256(library.read_bytes()).hexdigest()[:16]}{_SUFFIX}"


def _intact_library(folder: Path, stem: str) -> Path | None:
    """Find an undamaged library in the cache, and delete any damaged ones on the way."""
    for library in sorted(folder.glob(f"{stem}-*{_SUFFIX}")):
        with contextlib.suppress(OSError):
            if library.name == _name_for(library, stem):
                return library
            library.unlink()
    return None


def _compile(folder: Path, stem: str, source: Callable[[], str], flags: Sequence[str]) -> Path:
    """Compile the C that `source` writes into a library in `folder`, and return its path."""
    command = _compiler()
    folder.mkdir(parents=True, exist_ok=True)
    # Racing processes each build in a folder of their own, then rename, which is atomic.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        Path(scratch, "kernel.c").write_text(source(), encoding="utf-8")
        built = Path(scratch, "kernel" + _SUFFIX)
        subprocess.run(
            [*command, *flags, *_FLAGS, "kernel.c", "-o", built.name, "-lm"],
            cwd=scratch,
            check=True,
            capture_output=True,
        )
        return built.replace(folder / _name_for(built, stem))


def _compiler() -> list[str]:
    """Return the C compiler's command: `CC` if that is set, or else the first that is found."""
    chosen = _words(os.environ.get("CC", "").strip())
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    raise FileNotFoundError("no C compiler")


def _words(command: str) -> list[str]:
    """Split a command into words.

    A path may hold spaces, and on Windows a backslash is no escape.
    """
    if shutil.which(command):
        return [command]
    splitter = shlex.shlex(command, posix=True)
    splitter.whitespace_split, splitter.escape, splitter.commenters = True, "", ""
    try:
        return list(splitter)
    except ValueError:  # A quotation mark was left open.
        return [command]
