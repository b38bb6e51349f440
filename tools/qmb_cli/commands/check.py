"""`qmb check`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from qmb_cli.output import AsJson, console, print_json
from qmb_cli.runs import clock_face
from qmb_import.timetable import load_timetable
from qmb_rail.territory_file import load_territory
from qmb_rail.textfile import BadFile
from qmb_rail.values import FEET_PER_MILE


def check(
    file: Annotated[Path, typer.Argument(help="A territory file, or a timetable in CSV or xlsx.")],
    as_json: AsJson = False,
) -> None:
    """Check a territory or a timetable. Every fault is reported with its place."""
    is_timetable = file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
    try:
        words, document = _timetable(file) if is_timetable else _territory(file)
    except BadFile as error:
        if as_json:
            print_json({"faults": error.faults})
        raise
    console(stderr=as_json).print(f"{file}: {words}")
    if as_json:
        print_json(document)


def _territory(file: Path) -> tuple[str, dict[str, Any]]:
    territory = load_territory(file)
    generated = sum(circuit.generated for circuit in territory.circuits.values())
    counts = {
        "tracks": len(territory.layout.tracks),
        "switches": len(territory.switches),
        "circuits": len(territory.circuits),
        "wius": len(territory.wius),
    }
    words = (
        f"territory {territory.id} is sound. {territory.length_ft / FEET_PER_MILE:.1f} miles;"
        f" {', '.join(f'{name}: {count}' for name, count in counts.items())}."
        f"{' The circuits were generated.' if generated else ''}"
    )
    document = {"id": territory.id, **counts, "generated_circuits": generated}
    return words, {**document, "length_ft": territory.length_ft}


def _timetable(file: Path) -> tuple[str, dict[str, Any]]:
    trains = [
        {
            "id": train.id,
            "type": train.type,
            "class": train.train_class,
            "departure": clock_face(train.departure_s).removesuffix(":00"),
            "entry": train.entry,
            "exit": train.exit,
            "weight_tons": train.weight_tons,
            "length_ft": train.length_ft,
            "hp_per_ton": train.hp_per_ton,
            "vital_rear": train.vital_rear,
            "consist": train.consist,
        }
        for train in load_timetable(file)
    ]
    return f"the timetable is sound. Trains: {len(trains)}.", {"trains": trains}
