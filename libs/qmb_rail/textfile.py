"""Reading a file that a person saved."""

import codecs
from pathlib import Path

MAX_BYTES = 64 * 1024 * 1024
_MARKS = (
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


def read_text(path: Path) -> str:
    """UTF-8, or what a byte-order mark says. A code page is never guessed."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadFile(path, [f"cannot be read: {error.strerror}"]) from error
    if len(data) > MAX_BYTES:
        raise BadFile(path, [f"is larger than {MAX_BYTES // 2**20} MB"])
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadFile(path, [f"line {line}: this is not UTF-8; save the file as UTF-8"]) from error
    if "\0" in text:
        raise BadFile(path, ["this is not UTF-8 text; save the file as UTF-8"])
    # DOS editors end a file with Ctrl-Z.
    return text.removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
