"""Files as people save them: the one place that turns bytes into text and TOML."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from robust_lt import limits
from robust_lt.errors import InputError

# A short table is too little text for the decoder to choose among all the code pages.
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp932"]
_NOT_TEXT = {
    (b"DAF/", b"NAIF/DAF"): "a SPICE kernel, which holds states alone; [ephemeris] spk takes one",
    (b"PK\3\4", b"\xd0\xcf\x11\xe0"): "a workbook or an archive; save the table as CSV",
    (b"\x1f\x8b",): "a compressed file; unpack it",
}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\ufeff", "")
)
_TOKEN = re.compile(
    r'''(?P<kept>"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'|\#[^\n]*)'''
    r"""|[\u201c\u201e](?P<curly>[^\u201c-\u201e"\n]*)[\u201c\u201d]|[^"'\#\u201c\u201e]+"""
)
# The time to parse a key grows as the square of its parts, and no key of a case has over four.
_LONG_KEY = re.compile(r"(?:\.[^.,=\n]*){32}")
_HINTS = (
    (r"=\s*[-+]?[\d.]+,\d", "a comma in a number is ambiguous; write 1.5 or 1500"),
    (r"=\s*\d+[/.]\d+[/.]\d+", "write dates as year-month-day, such as 2031-04-03"),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-z]", 'put a quantity in quotes, such as "1000 kg"'),
    (r"\\", "write a path with / or in single quotes, and save the file as UTF-8"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a file that should hold text, of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {cause}; check the path") from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit:,} bytes; is it the right file?")
    if kind := next((kind for start, kind in _NOT_TEXT.items() if data.startswith(start)), None):
        raise InputError(f"is not text, but {kind}")
    return data


def read_text(path: Path, limit: int) -> str:
    """Return a file's text, in whatever encoding and with whatever line ends it was saved."""
    import chardet  # Slow to import, and a command that starts from a result has no use for it.

    data = read_bytes(path, limit).rstrip(b"\x1a")  # Old Windows tools end a file with that.
    if (encoding := chardet.detect(data, include_encodings=_ENCODINGS)["encoding"]) is None:
        raise InputError("is not text in a known encoding; save it as UTF-8")
    # Numbers and keys are ASCII, which all code pages share, so only a name can suffer.
    text = data.decode(encoding, errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_table(path: Path, limit: int) -> str:
    """Return a file's text without the empty rows at its end. A spreadsheet may save a million."""
    text = read_text(path, limit)
    end = text.find("\n", len(text.rstrip(' \t\n,;"')))
    text = text if end < 0 else text[: end + 1]
    if (lines := text.count("\n")) > limits.LINES:
        raise InputError(
            f"has {lines:,} lines, above the limit of {limits.LINES:,}; is it the right file?"
        )
    return text


def plain(text: str) -> str:
    """Replace the minus signs and spaces of word processors by those of a keyboard."""
    return text.translate(_TYPOGRAPHY)


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML as people type it, or raise an InputError with the line and a hint."""
    text = _TOKEN.sub(_untypeset, text)
    if _LONG_KEY.search(_TOKEN.sub(lambda token: "" if token["kept"] else token[0], text)):
        raise InputError("has a key with over 32 dots, and so is not a case file")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("is nested too deeply to be a case file") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()[:200]
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
        remedy = next(hints, "compare with `robust-lt cases earth-mars`")
        raise InputError(f"is not valid TOML: {error} in {line!r}; {remedy}") from None


def _untypeset(token: re.Match[str]) -> str:
    """Replace a token's curly quotes, minus signs and spaces, except within a string."""
    if token["curly"] is not None:
        return f'"{token["curly"]}"'
    return token["kept"] or plain(token[0])


def beside(folder: Path, name: str) -> Path:
    """Return the path of a file that a case in `folder` names."""
    return folder / os.path.expanduser(name)
