"""From a file name to a runnable plan. The format is recognised by content."""

import codecs
import json
import re
import unicodedata
from importlib.resources import files
from pathlib import Path
from typing import Any, NoReturn

from signalling.formats import railjson, ts2
from signalling.planning.plan import Plan
from signalling.station import file
from signalling.station.findings import Code, Finding, StationError, error
from signalling.station.station import Station

LARGEST_FILE = 64 * 2**20
EXAMPLES = files("signalling.station") / "examples"


def built_in_stations() -> list[str]:
    return sorted(each.name.removesuffix(".json") for each in EXAMPLES.iterdir())


def load_plan(source: str, derive: bool = False) -> Plan:
    """The plan of a file or a built-in station, with the reader's findings among its own."""
    station, findings = load_station(source)
    try:
        plan = Plan(station, derive)
    except StationError as refused:
        raise StationError(*findings, *refused.findings) from None
    plan.findings[:0] = findings
    return plan


def load_station(source: str) -> tuple[Station, list[Finding]]:
    path = Path(source)
    try:
        if source.lower() in built_in_stations() and not path.is_file():
            return read_station((EXAMPLES / f"{source.lower()}.json").read_bytes(), source)
        with path.open("rb") as stream:
            content = stream.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        _refuse(f"There is no such file. Built-in stations: {', '.join(built_in_stations())}.")
    except OSError as problem:
        _refuse(f"{problem.strerror}.")
    return read_station(content, path.stem)


def read_station(content: bytes, name: str) -> tuple[Station, list[Finding]]:
    """The name serves formats that give their station none."""
    if len(content) > LARGEST_FILE:
        _refuse(f"The file is larger than the limit of {LARGEST_FILE // 2**20} MB.")
    document = _parse_json(content)
    match document:
        case {"format": file.FORMAT}:
            return file.read(document), []
        case {"track_sections": _}:
            return railjson.read(document, _slug(name), name)
        case {"trackItems": _}:
            return ts2.read(document, _slug(name), name)
    raise _unknown_format()


def _parse_json(content: bytes) -> Any:
    encoding = json.detect_encoding(content)
    opening = codecs.decode(content[:4096], encoding, "replace").lstrip("\ufeff \t\r\n")
    if not opening:
        _refuse("The file is empty.")
    if opening[0] not in "{[":
        raise _unknown_format()
    try:
        # Ctrl-Z ends files that have been through some Windows tools.
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        return json.loads(text, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError as problem:
        line = content.count(b"\n", 0, problem.start) + 1
        _refuse(f"Line {line} is not valid {encoding.upper()}. Save the file as UTF-8.")
    except json.JSONDecodeError as problem:
        _refuse(f"Broken JSON at line {problem.lineno}, column {problem.colno}: {problem.msg}.")
    except RecursionError:
        _refuse("The JSON is nested too deeply.")
    except ValueError:
        _refuse("A number in the file has too many digits.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON parsers keep the last of two equal keys, which would lose data without a word."""
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            _refuse(f"The key {key!r:.60} stands twice in one object.")
        document[key] = value
    return document


def _slug(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9_]+", "-", plain).strip("-_")[:50] or "station"


def _refuse(text: str) -> NoReturn:
    raise StationError(error(Code.UNREADABLE_FILE, "", text))


def _unknown_format() -> StationError:
    text = "The format is not known. Leverframe station files, RailJSON and TS2 can be read."
    return StationError(error(Code.UNKNOWN_FORMAT, "", text))
