"""Telling a layout's format by its content, and converting it."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from qmb_import.layouts.altrios import read_altrios
from qmb_import.layouts.assembly import assemble
from qmb_import.layouts.names import as_id, as_name
from qmb_import.layouts.osm import read_osm
from qmb_import.layouts.railjson import read_railjson
from qmb_import.layouts.survey import Heading, Survey
from qmb_rail.layout import Layout
from qmb_rail.territory import Territory
from qmb_rail.textfile import BadFile, read_bytes

COMPRESSED = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}


@dataclass(frozen=True)
class Options:
    id: str | None = None
    clearance_ft: int = 150
    attribution: str = ""
    locations: Path | None = None
    railways: Collection[str] = ("rail",)


@dataclass(frozen=True)
class Conversion:
    format: str
    layout: Layout
    account: dict[Heading, list[str]]


def convert(path: Path, options: Options) -> Conversion:
    survey = _read(path, options)
    if options.locations and survey.format != "ALTRIOS":
        raise BadFile(path, [f"locations go with an ALTRIOS network, and this is {survey.format}"])
    if not survey.sections:
        left_out = "".join(f"; left out {each}" for each in survey.account.lines()["left_out"])
        raise BadFile(path, [as_name(f"it has no track{left_out}")])
    stem = path.name.partition(".")[0]
    layout = assemble(survey, options.id or as_id(stem), options.clearance_ft)
    credit = f"{survey.attribution} {options.attribution} Converted from {path.name}."
    layout = layout.model_copy(update={"name": as_name(stem), "attribution": as_name(credit)})
    account = {key: [*map(as_name, lines)] for key, lines in survey.account.lines().items()}
    return Conversion(survey.format, Territory(layout).layout, account)


def _read(path: Path, options: Options) -> Survey:
    if format := _osm_format(read_bytes(path, 4096)):
        return read_osm(path, format, options.railways)
    text = read_bytes(path).replace(b"\0", b"")  # Its keys are ASCII in any encoding.
    if b'"track_sections"' in text:
        return read_railjson(path)
    if b"idx_curr" in text:
        return read_altrios(path, options.locations)
    if b"qmb-territory/" in text:
        raise BadFile(path, ["this is a territory file already"])
    raise BadFile(path, ["this is not an ALTRIOS network, OpenStreetMap XML or PBF, or RailJSON"])


def _osm_format(start: bytes) -> str | None:
    if b"OSMHeader" in start[:20]:
        return "pbf"
    if start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        return "osm"
    return next((name for mark, name in COMPRESSED.items() if start.startswith(mark)), None)
