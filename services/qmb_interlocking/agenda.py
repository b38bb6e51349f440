"""What the rules have yet to look at, so that a pass costs no more in a busy territory."""

from dataclasses import dataclass, field


@dataclass
class Agenda:
    """Whatever is not on it was found at rest, and nothing that it depends on has changed since."""

    locks: set[str] = field(default_factory=set)  # Their trains may have done with them.
    zones: set[str] = field(default_factory=set)  # Their switches may need commanding or watching.
    trains: set[str] = field(default_factory=set)  # Their linings may be out of date.
