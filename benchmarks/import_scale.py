"""The time and memory that `qmb import` takes, for a line of sidings and one ten times as long."""

import gc
import json
import multiprocessing
import tempfile
import time
from pathlib import Path

from qmb_import.layouts.conversion import Options, convert
from qmb_import.layouts.writing import territory_text

SIDINGS = 500


def sections(sidings: int) -> list[tuple[int, int, int]]:
    """Each with its number and its two nodes: a stem, then a main track and a siding, and so on."""
    nodes = [(2 * n + a, 2 * n + b) for n in range(sidings) for a, b in ((0, 1), (1, 2), (1, 2))]
    return [(id, *ends) for id, ends in enumerate([*nodes, (2 * sidings, 2 * sidings + 1)], 1)]


def osm(sidings: int) -> str:
    lines = [f'<node id="{n + 1}" lat="0" lon="{n / 100}"/>' for n in range(2 * sidings + 2)]
    for id, start, _ in sections(sidings):
        aside = 0.0005 * (id % 3 == 0)
        lines.append(f'<node id="{10**6 + id}" lat="{aside}" lon="{(start + 0.5) / 100}"/>')
    for id, start, end in sections(sidings):
        nodes = "".join(f'<nd ref="{each}"/>' for each in (start + 1, 10**6 + id, end + 1))
        lines.append(f'<way id="{id}">{nodes}<tag k="railway" v="rail"/></way>')
    return "\n".join(['<osm version="0.6">', *lines, "</osm>"])


def altrios(sidings: int) -> str:
    count, links = 3 * sidings + 1, []
    for id, *_ in sections(sidings):
        onward = [id + 1, id + 2] if id % 3 == 1 else [id + (2 if id % 3 else 1), 0]
        onward = onward if id < count else [0, 0]
        elevs = [{"offset_meters": 100 * n, "elev_meters": n % 2} for n in range(11)]
        common = {"idx_prev": 0, "length_meters": 1000, "elevs": elevs}
        keys = dict(zip(("idx_next", "idx_next_alt"), onward, strict=True))
        links.append({"idx_curr": id, "idx_flip": count + id, **keys, **common})
        links.append({"idx_curr": count + id, "idx_flip": id, "idx_next": 0, **common})
    return "".join(f"- {json.dumps(link)}\n" for link in links)


def railjson(sidings: int) -> str:
    def switch(stem: int, main: int, at: str, away: str) -> dict[str, object]:
        legs = {"A": (stem, at), "B1": (main, away), "B2": (main + 1, away)}
        ports = {port: {"track": f"T{id}", "endpoint": end} for port, (id, end) in legs.items()}
        return {"id": f"P{main}{at}", "switch_type": "point_switch", "ports": ports}

    ids, mains = [f"T{id}" for id, *_ in sections(sidings)], range(2, 3 * sidings, 3)
    return json.dumps(
        {
            "track_sections": [{"id": id, "length": 1000} for id in ids],
            "switches": [switch(main - 1, main, "END", "BEGIN") for main in mains]
            + [switch(main + 2, main, "BEGIN", "END") for main in mains],
            "detectors": [{"track": id, "position": at} for id in ids for at in (180, 820)],
        }
    )


def measure(path: Path) -> tuple[float, float, int]:
    """Processor seconds and megabytes, over and above what Python and the imports take."""
    gc.set_threshold(50_000, 50, 100)  # As the command does.
    before_mb, before_s = peak_mb(), time.process_time()
    made = convert(path, Options())
    territory_text(made)
    return time.process_time() - before_s, peak_mb() - before_mb, len(made.layout.switches)


def peak_mb() -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


if __name__ == "__main__":
    print(
        "| Format | Switches | Seconds | MB | Ten times the size: seconds | MB |\n"
        + "| --- " * 6
        + "|"
    )
    for write in (osm, altrios, railjson):
        found = []
        for sidings in (SIDINGS, 10 * SIDINGS):
            with (
                tempfile.NamedTemporaryFile() as file,
                multiprocessing.get_context("spawn").Pool(1) as pool,
            ):
                Path(file.name).write_text(write(sidings))
                tries = [pool.apply(measure, [Path(file.name)]) for _ in range(2)]
                found.append((min(each[0] for each in tries), *tries[0][1:]))
        (small_s, small_mb, switches), (large_s, large_mb, _) = found
        print(
            f"| {write.__name__} | {switches:,} | {small_s:.2f} | {small_mb:.0f}"
            f" | {large_s:.1f} ({large_s / small_s:.1f} times)"
            f" | {large_mb:.0f} ({large_mb / small_mb:.1f} times) |"
        )
