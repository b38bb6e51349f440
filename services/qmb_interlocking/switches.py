"""Commanding switches, and believing them (X2 to X4, X8)."""

from qmb_interlocking import hand_switches
from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Command, Lock
from qmb_protocol.answers import Refusal, SwitchView
from qmb_protocol.topics import Topic
from qmb_protocol.wayside import SwitchReport, Throw
from qmb_rail import extents
from qmb_rail.values import Position
from qmb_runtime.alarms import RETIRED

MAX_STRAY_ECHO = 2**32


class Switches:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._settings = plant.settings
        self._ledger = plant.ledger
        powered = {id for id, switch in plant.territory.switches.items() if switch.kind == "power"}
        for id in [id for id in plant.commands if id not in powered]:
            plant.commands.delete(id)
            plant.ledger.note("equipment_retired", id, RETIRED)
        plant.alarms.clear_all_but("switch_failed", powered)
        plant.alarms.clear_all_but("switch_indication", plant.territory.switches)
        self._indicated: dict[str, str] = {}
        # The commands that have had no indication yet, and when each is next repeated.
        self._unanswered = {each.id: 0.0 for each in plant.commands.all() if not each.done}
        self._in_doubt = dict.fromkeys(plant.alarms.subjects("switch_indication"))

    @property
    def is_waiting(self) -> bool:
        """Whether time, or a status that says nothing new, could change anything."""
        locks = (lock for zone in self._plant.agenda.zones for lock in self._plant.locks_in(zone))
        return bool(self._unanswered or self._in_doubt) or not all(lock.proved for lock in locks)

    def note_indications(self, wiu: str) -> None:
        """In the journal, so that a replay can show how each switch lay."""
        for switch in self._plant.territory.wiu_switches.get(wiu, ()):
            self._plant.stir(switch)
            position = self._plant.readings.position(switch, self._ledger.now_ms)
            if self._indicated.get(switch) != position:
                self._indicated[switch] = position
                self._ledger.note(
                    "switch_indicated", switch, f"It is {position}.", position=position
                )

    def view(self, switch: str) -> SwitchView:
        locks = self._plant.locks_in(switch)
        locked_by = {lock.train for lock in locks if lock.proved}
        return SwitchView(
            id=switch,
            position=self._plant.readings.position(switch, self._ledger.now_ms),
            locked_by=tuple(sorted(locked_by)),
            reserved_by=tuple(sorted({lock.train for lock in locks} - locked_by)),
            blocked=self._plant.block_on(switch) is not None,
        )

    def throw(self, switch: str, position: Position) -> Refusal | None:
        """At the dispatcher's request. Even a reservation stands in the way of this."""
        group = self._plant.territory.moving_with(switch)
        for lock in (lock for each in group for lock in self._plant.locks_in(each)):
            return Refusal(code="switch_locked", detail=f"{lock.zone} is held for {lock.train}.")
        if refusal := self._cannot_move(switch):
            return refusal
        for each in group:
            self._command(each, position, "The dispatcher threw it.")
        return None

    def is_sound(self, lock: Lock) -> bool:
        """Whether a train may be on this zone as far as its switch goes."""
        if lock.position is None:
            return lock.in_use or not self.may_be_moving(lock.zone)
        if self._plant.is_hand(lock.zone):
            return lock.proved and hand_switches.lies_right(self._plant, lock)
        return lock.proved and self._shows(lock.zone, lock.position)

    def may_be_moving(self, zone: str) -> bool:
        """A slow switch that took its throw at the last moment has its full time from then."""
        if zone not in self._unanswered or not self._plant.commands[zone].moves:
            return False
        plant, now_ms = self._plant, self._ledger.now_ms
        status = plant.readings.fresh(plant.territory.switches[zone].wiu, now_ms)
        slowest_s = self._settings.throw_expiry_s + self._settings.throw_failure_s
        is_early = (
            status is not None and status.sent_at_ms <= self._began_ms(zone) + slowest_s * 1000
        )
        is_between = plant.readings.position(zone, now_ms) == "unknown"
        return self._is_outstanding(zone) or (is_early and is_between)

    def _began_ms(self, switch: str) -> int:
        """Our clock may have stepped since, so after a start the whole time is waited out again."""
        return max(self._plant.commands[switch].issued_ms, self._ledger.started_ms)

    def _is_outstanding(self, switch: str) -> bool:
        """Until it is answered, or no WIU could still take it and no earlier status is believed."""
        if switch not in self._unanswered:
            return False
        now_ms = self._ledger.now_ms
        over_ms = self._began_ms(switch) + 1000 * max(
            self._settings.throw_expiry_s + self._settings.message_ahead_s,
            self._settings.throw_failure_s,
        )
        # By the WIU's own clock if it is heard. If not, that may be as far behind as can go unseen.
        status = self._plant.readings.fresh(self._plant.territory.switches[switch].wiu, now_ms)
        return (
            now_ms <= over_ms or status.sent_at_ms <= over_ms
            if status
            else self._settings.is_fresh(round(over_ms), now_ms)
        )

    def _report(self, switch: str) -> SwitchReport | None:
        """An echo so high that we could run out of numbers above it is no report at all."""
        report = self._plant.readings.switch(switch, self._ledger.now_ms)
        command = self._plant.commands.get(switch)
        highest = max(
            MAX_STRAY_ECHO + self._ledger.restored_at_ms, command.number if command else 0
        )
        return report if report and report.command <= highest else None

    def review(self) -> None:
        for switch in list(self._unanswered):
            self._plant.stir(switch)
            self._follow_up(self._plant.commands[switch])
        wanted: dict[str, Lock] = {}
        for lock in self._locks_to_review():
            if lock.position and self._plant.is_hand(lock.zone):
                hand_switches.prove(self._plant, lock)
                # Silence from a switch that a crew has confirmed is nothing new.
                if lock.proved and (
                    not lock.confirmed
                    or self._plant.readings.switch(lock.zone, self._ledger.now_ms)
                ):
                    wanted[lock.zone] = lock
            elif lock.position:
                if not lock.spent:
                    self._line(lock, lock.position)
                if lock.holds_switch:
                    wanted |= dict.fromkeys(self._plant.territory.moving_with(lock.zone), lock)
        for switch in {**wanted, **self._in_doubt}:
            self._watch(switch, wanted.get(switch))

    def _locks_to_review(self) -> list[Lock]:
        plant = self._plant
        due, plant.agenda.zones = plant.agenda.zones.union(self._in_doubt), set()
        zones = {each for zone in due for each in plant.territory.moving_with(zone)}
        locks = plant.oldest_first({lock.id for zone in zones for lock in plant.locks_in(zone)})
        plant.agenda.zones.update(e.zone for e in locks if not e.proved or plant.is_hand(e.zone))
        return locks

    def _line(self, lock: Lock, position: Position) -> None:
        """Locks the switch on the proof that X2 asks for, or commands it to get that proof."""
        group = self._plant.territory.moving_with(lock.zone)
        unproved = [switch for switch in group if not self._proves(switch, position)]
        if not unproved and not lock.proved:
            self._plant.lock(lock, f"It indicates {position}.")
        if not unproved:
            return
        self._plant.agenda.zones.add(lock.zone)
        awaited = [switch for switch in unproved if self._awaits(switch, position)]
        # Telling a switch to lie as it does moves nothing, so X3 does not forbid it.
        at_rest = self._shows(lock.zone, position) and not any(map(self.may_be_moving, group))
        if len(awaited) < len(unproved) and (at_rest or not self._cannot_move(lock.zone)):
            for switch in unproved:
                if switch not in awaited:
                    self._command(
                        switch, position, f"{lock.train} needs it {position}.", moves=not at_rest
                    )

    def _shows(self, switch: str, position: Position) -> bool:
        group, now_ms = self._plant.territory.moving_with(switch), self._ledger.now_ms
        return all(self._plant.readings.position(each, now_ms) == position for each in group)

    def _proves(self, switch: str, position: Position) -> bool:
        report = self._report(switch)
        if report is None or report.position != position:
            return False
        command = self._plant.commands.get(switch)
        if command is None:
            return report.command == 0
        return report.command == command.number and command.position == position

    def _awaits(self, switch: str, position: Position) -> bool:
        """Whether a command for this position is out, and has not yet been seen to fail."""
        command = self._plant.commands.get(switch)
        report = self._report(switch)
        if command is None or command.done or command.position != position:
            return False
        if report and report.command > command.number:
            return False
        return self._is_outstanding(switch) or not self._plant.alarms.is_raised(
            "switch_failed", switch
        )

    def _cannot_move(self, switch: str) -> Refusal | None:
        """X3, for both ends of a crossover."""
        plant = self._plant
        for each in plant.territory.moving_with(switch):
            if plant.is_hand(each):
                return Refusal(code="hand_throw_switch", detail=f"{each} is thrown by hand.")
            if block := plant.block_on(each):
                detail = f"{each} is blocked by {block.id}: {block.view.reason}"
                return Refusal(code="switch_blocked", detail=detail)
            for lock in plant.locks_in(each):
                if lock.holds_switch:
                    detail = f"{each} is locked for {lock.train}."
                    return Refusal(code="switch_locked", detail=detail)
            if plant.obstructed is None or not self._report(each):
                return Refusal(code="switch_unknown", detail=f"{each} has no fresh status.")
            zone = plant.territory.zones.by_id[each].spans
            held = [span for one in plant.current.values() for span in one.holding.extent]
            if extents.overlaps(zone, (*held, *plant.obstructed)):
                return Refusal(code="track_held", detail=f"A train is in the zone of {each}.")
            if circuit := plant.unclear_circuit(each):
                clear_s = self._settings.circuit_clear_s
                detail = (
                    f"Circuit {circuit} over {each} has not shown clear for over {clear_s:g} s."
                )
                return Refusal(code="circuit_not_clear", detail=detail)
        return None

    def _command(self, switch: str, position: Position, why: str, *, moves: bool = True) -> None:
        now_ms = self._ledger.now_ms
        report = self._report(switch)
        before = self._plant.commands.get(switch)
        used = max(before.number if before else 0, report.command if report else 0)
        command = Command(
            id=switch,
            number=max(used, self._ledger.restored_at_ms) + 1,
            position=position,
            moves=moves,
            issued_ms=now_ms,
            expires_ms=now_ms + round(self._settings.throw_expiry_s * 1000),
        )
        self._plant.commands.put(command)
        self._plant.stir(switch)
        self._ledger.note("switch_commanded", switch, why, position=position, number=command.number)
        self._send(command)

    def _send(self, command: Command) -> None:
        wiu = self._plant.territory.switches[command.id].wiu
        assert wiu, "every power switch has one"
        throw = Throw(
            switch=command.id,
            position=command.position,
            command=command.number,
            expires_at_ms=command.expires_ms,
        )
        self._ledger.send(Topic(self._plant.territory.id, "wiu", wiu, "down"), throw)
        self._unanswered[command.id] = self._ledger.now_ms + self._settings.throw_repeat_s * 1000

    def _follow_up(self, command: Command) -> None:
        plant, switch, now_ms = self._plant, command.id, self._ledger.now_ms
        if self._proves(switch, command.position):
            plant.commands.put(command.but(done=True))
            del self._unanswered[switch]
            plant.alarms.clear("switch_failed", switch, f"It indicates {command.position}.")
            return
        report = self._report(switch)
        taken = report is not None and report.command >= command.number
        due = not taken and self._unanswered[switch] <= now_ms < command.expires_ms
        if due and not (command.moves and self._cannot_move(switch)):  # X3 holds for repeats too.
            self._send(command)
        if not self._is_outstanding(switch):
            self._judge(command)

    def _judge(self, command: Command) -> None:
        """The 15 s are by the WIU's clock, so that a slow radio is not taken for a stuck switch."""
        wiu = self._plant.territory.switches[command.id].wiu
        silent = self._ledger.now_ms - command.issued_ms > self._settings.status_alarm_s * 1000
        if silent or self._plant.readings.fresh(wiu, self._ledger.now_ms):
            limit_s = self._settings.throw_failure_s
            detail = f"{command.id} did not indicate {command.position} within {limit_s:g} s."
            self._plant.alarms.raise_until_cleared("switch_failed", command.id, detail)

    def _watch(self, switch: str, lock: Lock | None) -> None:
        """X8's alarms: at once if the WIU contradicts a lock, and later if it says nothing."""
        alarms, now_ms = self._plant.alarms, self._ledger.now_ms
        report = self._report(switch)
        if lock is None or (report and report.position == lock.position):
            self._in_doubt.pop(switch, None)
            alarms.clear("switch_indication", switch, "It agrees with its locks again.")
            return
        self._in_doubt[switch] = None
        status = self._plant.readings.newest.get(self._plant.territory.switches[switch].wiu or "")
        silent_ms = now_ms - (status.sent_at_ms if status else self._ledger.started_ms)
        # A WIU that is heard, but leaves the switch out, is not going to put that right by waiting.
        left_out = status is not None and self._settings.is_fresh(status.sent_at_ms, now_ms)
        if report or left_out or silent_ms > self._settings.status_alarm_s * 1000:
            shown = report.position if report else "nothing"
            detail = f"{switch} is locked {lock.position} for {lock.train}, but indicates {shown}."
            alarms.raise_until_cleared("switch_indication", switch, detail)
