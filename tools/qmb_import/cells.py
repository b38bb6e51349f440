"""Cells of a table as people type them. What could mean two things is refused."""

import re

_TIME = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?(?: ?([ap])\.?m\.?)?", re.IGNORECASE)
_WHOLE = re.compile(r"(\d+|\d{1,3}([, ']\d{3})+)(\.0{1,2})?", re.ASCII)
_DECIMAL = re.compile(r"\d*\.\d+([eE][+-]?\d\d?)?|\d+(,\d{1,2})?", re.ASCII)
_FLAGS = {"yes": True, "y": True, "true": True, "1": True}
_FLAGS |= {"no": False, "n": False, "false": False, "0": False}


def time_of_day_s(text: str) -> int:
    if match := _TIME.fullmatch(text):
        hours, minutes, seconds = (int(each or 0) for each in match.groups()[:3])
        half = (match[4] or "").lower()
        if (1 <= hours <= 12 if half else hours < 24) and minutes < 60 and seconds < 60:
            hours = hours % 12 + (12 if half == "p" else 0) if half else hours
            return hours * 3600 + minutes * 60 + seconds
    raise ValueError("is not a time such as 07:30 or 7:30 AM")


def whole_number(text: str) -> int:
    match = _WHOLE.fullmatch(text)
    number = int(re.sub(r"\D", "", match[1])[:10]) if match else 0
    if not 0 < number <= 1_000_000:
        raise ValueError("is not a whole number from 1 to 1,000,000, such as 5706 or 5,706")
    return number


def decimal(text: str) -> float:
    number = float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else 0
    if not 0 < number <= 1000:
        raise ValueError("is not a number above 0 and up to 1,000, such as 1.5")
    return number


def flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError("is not yes or no")
    return _FLAGS[text.lower()]
