from dataclasses import replace
from datetime import time, timedelta

import openpyxl
import pytest

from qmb_import.timetable import load_timetable
from qmb_rail.textfile import BadFile
from qmb_sim.scenario import load_scenario
from support import layouts

HEADER = "train_id,type,departure,entry,weight_tons,length_ft,hp_per_ton\n"
CLEAN = HEADER + "A-1,Amtrak,13:30,East,300,5706,2.5\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "trains.csv").write_bytes(text.encode(encoding))
        return tmp_path / "trains.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "Monday\n\n" + CLEAN.replace("\n", "\r\n") + ",,,\n",
        CLEAN.replace(",", ";").replace("2.5", "2,5"),
        CLEAN.replace("13:30", "1:30 PM").replace("5706", '"5,706"'),
        "Train ID,Type,Departure Time,Entry Point,Gross Weight (tons),Total Length (ft.),"
        + "P/W Ratio\n"
        + CLEAN.removeprefix(HEADER),
    ],
)
def test_how_a_timetable_was_saved_makes_no_difference(saved, text):
    (train,) = load_timetable(saved(text, "utf-16"))
    assert (train.train_class, train.departure_s, train.length_ft) == ("passenger", 48_600, 5706)
    assert [replace(train, row=2)] == load_timetable(saved(CLEAN))


def test_every_doubtful_cell_is_refused_with_its_row_and_column(saved):
    rows = 'B,Freight,25:00,West,"110,00",5.706,1\n'
    rows += "A-1,Freight,07:00,West,1,,1\nC,Freight,07:00,West,1,5,706,1\n"
    with pytest.raises(BadFile) as caught:
        load_timetable(saved(CLEAN + rows))
    assert [fault.split(":")[0] for fault in caught.value.faults] == [
        "row 3, column departure",
        "row 3, column weight_tons",
        "row 3, column length_ft",
        "row 4, column length_ft",
        "row 4, column train_id",
        "row 5",
    ]


def test_a_missing_column_is_named(saved):
    with pytest.raises(BadFile, match="row 1: the column length_ft is missing"):
        load_timetable(saved(CLEAN.replace("length_ft", "size")))


def test_a_train_leaves_by_the_far_end_and_must_enter_at_a_boundary(saved):
    (departure,) = load_scenario(layouts.siding(), saved(CLEAN)).departures
    assert (departure.entry, departure.exit) == ("EAST", "WEST")
    with pytest.raises(BadFile, match="row 2, column entry: North is not a boundary"):
        load_scenario(layouts.siding(), saved(CLEAN.replace("East", "North")))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16-le", "utf-16-be"])
def test_the_encoding_makes_no_difference(saved, encoding):
    text = CLEAN.replace("Amtrak", "Amtrak Montréal").replace("East", "EAST")
    (train,) = load_timetable(saved(text, encoding))
    assert (train.type, train.entry) == ("Amtrak Montréal", "East")


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("departure", [time(13, 30), timedelta(hours=13.5), "1:30 pm"])
def test_a_workbook_gives_what_the_csv_does(saved, tmp_path, departure):
    rows = [
        ["Monday"],
        [],
        HEADER.upper().split(","),
        ["A-1", "Amtrak", departure, "east", 300.0, 5706, 2.5],
    ]
    (train,) = load_timetable(workbook(tmp_path / "t.xlsx", [["Notes"]], rows))
    assert [replace(train, row=2)] == load_timetable(saved(CLEAN))
    assert train.row == 4


def test_a_workbook_that_could_mean_two_things_or_is_vast_is_refused(tmp_path):
    rows = [HEADER.split(","), [101, "Freight", 0.5, "East", 300, 5706, 2.5]]
    for sheets, words in (
        ([rows], "row 2, column departure: '0.5'"),
        ([rows, rows], "each hold such a table"),
        ([[*rows, *[[]] * 999, {"XFD": 1}]], "as far out as row 1002, column 16384"),
    ):
        with pytest.raises(BadFile, match=words):
            load_timetable(workbook(tmp_path / "t.xlsx", *sheets))


def test_a_guessed_code_page_is_said_and_damaged_utf_8_is_refused(saved, caplog):
    load_timetable(saved(CLEAN.replace("Amtrak", "Montréal"), "cp1252"))
    assert "was read as cp1252" in caplog.text
    path = saved(CLEAN.replace("Amtrak", "Québec à Montréal"))
    path.write_bytes(path.read_bytes() + b"\xeb")
    with pytest.raises(BadFile, match="line 3: the encoding is broken"):
        load_timetable(path)
