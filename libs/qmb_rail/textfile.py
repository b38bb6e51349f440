"""Reading a file that a person saved."""

import codecs
import logging
import re
from pathlib import Path

MAX_BYTES = 64 * 1024 * 1024
# The likeliest first: Windows, an old Mac and DOS in the West, then Windows elsewhere.
CODE_PAGES = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp932", "gb18030", "cp949"]
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class BadFile(ValueError):
    """A file that cannot be used, with every fault that was found, each naming its place."""

    def __init__(self, path: Path, faults: list[str]) -> None:
        super().__init__("\n".join(f"{path}: {fault}" for fault in faults))
        self.faults = faults


def read_bytes(path: Path, first: int | None = None) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(first or MAX_BYTES + 1)
    except OSError as error:
        raise BadFile(path, [f"cannot be read: {error.strerror}"]) from error
    if len(data) > MAX_BYTES:
        raise BadFile(path, [f"is larger than {MAX_BYTES // 2**20} MB"])
    return data


def read_text(path: Path) -> str:
    data = read_bytes(path)
    try:
        text = data.decode(encoding := _encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadFile(path, [f"line {line}: the encoding is broken; save it as UTF-8"]) from error
    if "\0" in text:
        raise BadFile(path, ["this is not text; save the file as UTF-8"])
    if encoding in CODE_PAGES:
        words = "%s is not UTF-8, and was read as %s. If names look wrong, save it as UTF-8."
        logging.getLogger(__name__).warning(words, path, encoding)
    # DOS editors end a file with Ctrl-Z.
    return text.removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    """Ids and numbers are ASCII, so a code page that is guessed wrongly can spoil only a name."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    if len(data) > 3 and data[:4].count(0) == 2 and (data[0] == data[2] or data[1] == data[3]):
        return "utf-16-le" if data[0] else "utf-16-be"
    beyond_ascii = re.sub(r"[\x00-\x7f]+", "", data.decode(errors="replace"))
    if 3 * beyond_ascii.count("\ufffd") <= len(beyond_ascii):  # UTF-8, though perhaps damaged.
        return "utf-8"
    from charset_normalizer import from_bytes  # Slow to load, and seldom needed.

    guesses = from_bytes(data, cp_isolation=CODE_PAGES)
    least_chaos = min((each.chaos for each in guesses), default=0)
    likely = {n for e in guesses if e.chaos <= least_chaos for n in e.could_be_from_charset}
    return next((name for name in CODE_PAGES if name in likely), CODE_PAGES[0])
