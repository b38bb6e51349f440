"""`qmb simulate --faults`."""

import json
from collections import Counter

import pytest

from qmb_sim.scenarios import named_scenario
from qmb_sim.virtual import simulate
from support.office import qmb

SEEDS = range(1, 25)
KINDS = {
    *("lost_message", "repeated_message", "late_message", "bad_link", "clock_step"),
    *("crash_before_commit", "crash_after_commit", "crash_at_rest"),
    *("slow_switch", "stuck_switch", "silent_wiu", "silent_train", "rebooted_wiu"),
    *("rebooted_train", "cancelled_route", "stray_route", "stray_throw", "closed_track"),
    "nonsense",
}


def test_no_fault_is_unsafe_and_every_train_arrives_once_they_stop():
    scenario, injected = named_scenario("junction"), Counter()
    for seed in SEEDS:
        outcome = simulate(scenario, seed, faults=True)
        found = (outcome.violations, outcome.stuck, outcome.alarms, outcome.arrived)
        assert found == ([], [], [], outcome.trains), f"seed {seed}"
        injected.update(outcome.faults)
    assert set(injected) == KINDS


@pytest.mark.parametrize("name", ["demo", "dark", "triple-track"])
def test_the_other_scenarios_stay_safe_under_faults(name):
    outcome = simulate(named_scenario(name), 1, 900, faults=True)
    assert outcome.violations == []
    assert outcome.faults


def test_seeds_run_side_by_side_give_what_each_gives_alone():
    def run(*more):
        done = qmb("simulate", "--scenario", "junction", "--faults", "--for", "5m", "--json", *more)
        return json.loads(done.stdout)

    together, alone = run("--seed", 3, "--seeds", 2), [run("--seed", n) for n in (3, 4, 4)]
    assert (together["seeds"], together["failed_seeds"]) == (2, [])
    assert together["faults"] == Counter(alone[0]["faults"]) + Counter(alone[1]["faults"])
    assert alone[0]["trace_sha256"] != alone[1]["trace_sha256"] == alone[2]["trace_sha256"]


def test_a_failure_prints_its_seed_and_the_command_that_replays_it(tmp_path):
    hill = "profile: [{offset_ft: 0, elevation_ft: 0}, {offset_ft: 9000, elevation_ft: 300}]"
    (tmp_path / "hill.yaml").write_text(
        "format: qmb-territory/1\nid: hill\nboundaries: [W, E]\ncircuits: []\n"
        f"tracks: [{{id: M, from: W, to: E, length_ft: 9000, speed_mph: 40, {hill}}}]\n"
    )
    (tmp_path / "weak.csv").write_text(
        "train_id,type,departure,entry,weight_tons,length_ft,hp_per_ton\nA,Ore,8:00,W,9000,900,0.1\n"
    )
    files = ["--territory", tmp_path / "hill.yaml", "--timetable", tmp_path / "weak.csv"]
    done = qmb("simulate", *files, "--seed", 7, "--seeds", 2)
    assert (done.returncode, "0 of 2 seeds passed" in done.stdout) == (1, True)
    command = done.stdout.split("To replay this exactly: qmb ")[2].splitlines()[0]
    assert command.endswith("--seed 8")
    assert "Stuck: A" in qmb(*command.split()).stdout
