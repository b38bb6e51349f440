"""Alarms: what a dispatcher must be told."""

from collections.abc import Container

from qmb_protocol.answers import AlarmView, Refusal, not_found
from qmb_runtime.ledger import Ledger, Record

RETIRED = "The territory no longer has it."


class Alarm(Record):
    """Its id is its kind and subject, so that one fault raises one alarm."""

    table = "alarms"
    view: AlarmView
    standing: bool


def office_alarm(kind: str, service: str, detail: str, now_ms: int) -> AlarmView:
    """About a service that is in no state to store an alarm of its own."""
    id = f"{service}-0"
    return AlarmView(id=id, kind=kind, subject=service, detail=detail, raised_at_ms=now_ms)


class Alarms:
    def __init__(self, service: str, ledger: Ledger) -> None:
        self._service = service
        self._ledger = ledger
        self._alarms = ledger.table(Alarm)

    def is_raised(self, kind: str, subject: str) -> bool:
        return f"{kind}/{subject}" in self._alarms

    def subjects(self, kind: str) -> list[str]:
        return [alarm.view.subject for alarm in self._alarms.all() if alarm.view.kind == kind]

    def raise_until_cleared(self, kind: str, subject: str, detail: str) -> None:
        """For a condition: the alarm stands for as long as its cause does."""
        self._raise(kind, subject, detail, standing=True)

    def raise_until_acknowledged(self, kind: str, subject: str, detail: str) -> None:
        """For an event, which is over by the time that anyone reads of it."""
        self._raise(kind, subject, detail, standing=False)

    def clear(self, kind: str, subject: str, why: str) -> None:
        if self.is_raised(kind, subject):
            self._alarms.delete(f"{kind}/{subject}")
            self._ledger.note("alarm_cleared", subject, why, alarm=kind)

    def clear_all_but(self, kind: str, subjects: Container[str]) -> None:
        """Those about equipment that a new version of the territory no longer has."""
        for subject in [each for each in self.subjects(kind) if each not in subjects]:
            self.clear(kind, subject, RETIRED)

    def acknowledge(self, id: str) -> AlarmView | Refusal:
        alarm = next((each for each in self._alarms.all() if each.view.id == id), None)
        if alarm is None:
            return not_found("alarm", id)
        view = alarm.view.but(acknowledged=True)
        if not alarm.view.acknowledged:
            self._ledger.note("alarm_acknowledged", view.subject, view.detail, alarm=view.kind)
        if alarm.standing:
            self._alarms.put(alarm.but(view=view))
        else:
            self._alarms.delete(alarm.id)
        return view

    def views(self) -> tuple[AlarmView, ...]:
        return tuple(alarm.view for alarm in self._alarms.all())

    def _raise(self, kind: str, subject: str, detail: str, *, standing: bool) -> None:
        if self.is_raised(kind, subject):
            return
        view = AlarmView(
            id=f"{self._service}-{self._ledger.next_number('alarm')}",
            kind=kind,
            subject=subject,
            detail=detail,
            raised_at_ms=self._ledger.now_ms,
        )
        self._alarms.put(Alarm(id=f"{kind}/{subject}", view=view, standing=standing))
        self._ledger.note("alarm_raised", subject, detail, alarm=kind)
