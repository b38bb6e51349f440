"""Real processes, killed and frozen with traffic running. Each was started by the test."""

import os
import signal
import time
from contextlib import contextmanager

import psutil

from support import rule
from support.office import eventually
from support.traffic import Traffic, sql

STATEFUL = ("authority", "interlocking", "wsm_relay", "ngtc")


@contextmanager
def within(seconds, what):
    started = time.monotonic()
    yield
    took_s = time.monotonic() - started
    print(f"{what}: {took_s:.1f} s")
    assert took_s < seconds, what


@contextmanager
def frozen(*pids):
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def writers(office):
    rows = sql(office, "SELECT service, process FROM office.writers WHERE service <> 'gateway'")
    return {service: int(process.rpartition(":")[2]) for service, process in rows}


def await_standbys(office):
    query = "SELECT count(*) FROM pg_stat_activity WHERE application_name LIKE 'qmb/%'"
    eventually(lambda: sql(office, query)[0][0] == 2 * len(STATEFUL), "two copies of each service")


@rule("A3", "A6")
def test_whatever_is_killed_nothing_is_lost_and_the_office_works_again_in_10_s(start_office):
    office = start_office()
    traffic = Traffic(office)
    for name in (*STATEFUL, "gateway", "broker", "postgres"):
        if name == "broker" and office.mosquitto:
            office.mosquitto.kill()
            office.mosquitto.start()
        else:
            pid = office.pids[name]
            os.kill(pid, signal.SIGKILL)
            eventually(lambda: office.pids[name] != pid)  # noqa: B023
        with within(10, f"{name} back to all working"):
            traffic.await_all_working()
    traffic.check_nothing_was_lost()


def test_a_standby_takes_over_in_3_s_from_the_dead_and_in_7_s_from_the_frozen(start_office):
    office = start_office("--standby")
    traffic = Traffic(office)
    await_standbys(office)
    with frozen(office.process.pid):  # So that it is the standby, and no restart, that answers.
        for service, pid in writers(office).items():
            os.kill(pid, signal.SIGKILL)
            with within(3, f"{service} killed to standby at work"):
                eventually(lambda: writers(office)[service] != pid)  # noqa: B023
                traffic.await_answer_from(service)
    await_standbys(office)

    before = writers(office)
    with frozen(*before.values()):
        with within(7, "all frozen to all replaced"):
            eventually(lambda: not set(writers(office).values()) & set(before.values()))
            traffic.await_extension()
        traffic.await_all_working()
    after = writers(office)
    await_standbys(office)  # They have woken, with rollups waiting, and found themselves replaced.
    traffic.await_all_working()
    assert writers(office) == after
    traffic.check_nothing_was_lost()


@rule("A3")
def test_while_the_database_is_away_nothing_is_granted_and_rest_answers_503(start_office):
    office = start_office()
    traffic = Traffic(office)

    def check_that_it_stands_still():
        eventually(lambda: traffic.cad.get("/trains").status_code == 503)
        sent_ft = traffic.from_ft
        answer = traffic.cad.delete("/routes/R1")
        assert (answer.status_code, answer.headers["retry-after"]) == (503, "1")
        eventually(lambda: traffic.from_ft > sent_ft + 20)
        assert traffic.follower_to_ft <= sent_ft
        assert not office.is_ready()

    server = psutil.Process(office.pids["postgres"])
    with frozen(server.pid, *(each.pid for each in server.children())):
        check_that_it_stands_still()
    traffic.await_all_working()
    with frozen(office.process.pid):
        server.kill()
        check_that_it_stands_still()
    traffic.await_all_working()
    traffic.check_nothing_was_lost()
