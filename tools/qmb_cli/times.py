"""Times as operators read and type them: local, unless they say otherwise."""

from datetime import date, datetime, time

import typer


def local_time(at_ms: int) -> str:
    return f"{datetime.fromtimestamp(at_ms / 1000):%Y-%m-%d %H:%M:%S}"


def time_ms(text: str) -> int:
    try:
        if ":" in text[:3]:
            moment = datetime.combine(date.today(), time.fromisoformat(text.zfill(5)))
        else:
            moment = datetime.fromisoformat(text)
        return max(round(moment.timestamp() * 1000), 0)
    except (ValueError, OverflowError):
        examples = "14:30, 2026-03-01 or 2026-03-01T14:30Z"
        raise typer.BadParameter(f"{text!r} is not a time such as {examples}") from None
