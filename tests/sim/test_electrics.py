"""The simulated wayside's physics."""

import csv

import pytest

from qmb_sim.track import electrics
from qmb_sim.track.electrics import Fault
from qmb_sim.wayside import Wayside
from support import DATA, layouts, rule
from support.layouts import extent, place

with (DATA / "ngtc-currents.csv").open() as file:
    MEASURED = list(csv.DictReader(file))


@rule("N1", "N3")
@pytest.mark.parametrize("row", MEASURED, ids=lambda row: " ".join(row.values()))
def test_the_model_draws_the_currents_that_the_testbed_did(row):
    length_ft = int(row["circuit_ft"])
    # A car at the far end still has some rail beyond it.
    at_ft = {"near": 0, "middle": length_ft / 2, "far": length_ft - 10}
    axle = Fault(at_ft[row["shunt"]], electrics.SHUNT_OHM) if row["shunt"] != "none" else None
    breaks = []
    if row["break"] != "none":
        beside = {"before shunt": -5, "beyond shunt": 5}
        where_ft = axle.at_ft + beside[row["break"]] if axle else at_ft[row["break"]]
        breaks = [Fault(where_ft, float(row["break_resistance_ohm"].replace("open", "inf")))]
    sent_a = electrics.currents(length_ft, axle, breaks).sent_a
    assert sent_a == pytest.approx(float(row["tx_current_a"]), rel=0.12, abs=0.01)


@rule("N1")
@pytest.mark.parametrize(
    ("wheels", "ohm", "seen"),
    [("", 4, False), ("", 5, True), ("M1 5000→6000", 6, False), ("M1 5000→6000", 7, True)],
)
def test_a_partial_break_goes_unseen_below_a_few_ohms(wheels, ohm, seen):
    wayside = Wayside(layouts.siding(), 0)
    wayside.break_rail(place("M1 2000"), ohm)
    wayside.step(extent(wheels), 1000)
    assert wayside.status("W0").circuits["C1"].tx is not seen


@rule("N3")
def test_a_wiu_can_report_its_currents():
    wayside = Wayside(layouts.siding(), 0)
    wayside.circuits["C1"].reports_currents = True
    wayside.step(extent("M1 0→900"), 1000)
    report = wayside.status("W0").circuits["C1"]
    assert (report.tx_a, report.rx_a) == (pytest.approx(1.72, abs=0.01), 0)


class Run:
    """Trains creep through the first of two 11,880 ft circuits, whose blocks are 2,970 ft."""

    def __init__(self):
        self.wayside, self.now_ms, self.rears = Wayside(layouts.virtual(), 0), 0, {}

    def move(self, train, to_ft, length_ft=500):
        rear_ft = self.rears.setdefault(train, -length_ft)
        step_ft = 10 if to_ft > rear_ft else -10
        for self.rears[train] in range(rear_ft + step_ft, to_ft + step_ft, step_ft):
            self.look(length_ft)

    def look(self, length_ft=500):
        self.now_ms += 1000
        spans = [
            f"M {max(at, 0)}→{at + length_ft}" for at in self.rears.values() if at + length_ft > 0
        ]
        self.wayside.step(extent(",".join(spans)), self.now_ms)

    def shown(self, wiu, field="blocks"):
        return "".join("OC"[each] for each in getattr(self.report(wiu), field))

    def report(self, wiu):
        return self.wayside.status(wiu).circuits["R64-R52"]


@rule("N10")
def test_a_block_clears_a_buffer_behind_the_rear_and_is_occupied_with_none_ahead_of_the_head():
    run = Run()
    run.move("A", 2460)
    assert run.shown("R52") == "CCCO"
    run.move("A", 2480)
    assert run.shown("R52") == "CCOO"
    run.move("A", 4460)
    assert run.shown("R64") == "OOOO"
    run.move("A", 4480)
    assert run.shown("R64") == "COOO"


@rule("N10")
def test_the_direction_stick_moves_the_buffer_when_a_train_backs_up():
    run = Run()
    run.move("A", 9000)
    run.move("A", 8000)
    assert (run.shown("R64"), run.shown("R52")) == ("CCOO", "OOOO")
    run.move("A", 6900)
    assert run.shown("R52") == "COOO"


@rule("N10")
def test_the_memory_stick_shows_the_hidden_second_block_until_another_train_comes_in():
    run = Run()
    run.move("A", 1000)
    assert (run.shown("R64"), run.shown("R64", "signals")) == ("OOOO", "OC")
    run.move("B", -400)
    assert run.shown("R64", "signals") == "OO"


@rule("N10")
def test_the_memory_stick_goes_once_the_first_block_clears():
    run = Run()
    run.move("A", 4500)
    assert run.shown("R64", "signals") == "CO"
    run.move("A", 7500)
    run.move("B", -400)
    assert run.shown("R64", "signals") == "OC"


@rule("N11")
@pytest.mark.parametrize("cause", ["broken rail", "jump in current", "power cut"])
def test_a_vbtc_falls_back_to_a_plain_circuit_until_it_is_clear(cause):
    run = Run()
    run.move("A", 8000)
    assert (run.report("R64").vb_mode, run.shown("R64")) == (True, "CCOO")
    if cause == "broken rail":
        run.wayside.break_rail(place("M 7000"), electrics.OPEN)
    elif cause == "jump in current":
        run.rears["car"] = 4000
    else:
        run.wayside.reboot("R64", run.now_ms)
    run.look()
    run.wayside.circuits["R64-R52"].breaks.clear()
    run.rears.pop("car", None)
    run.move("A", 11_000)
    assert (run.report("R64").vb_mode, run.shown("R64")) == (False, "OOOO")
    run.move("A", 12_000)
    assert (run.report("R64").vb_mode, run.shown("R64")) == (True, "CCCC")
