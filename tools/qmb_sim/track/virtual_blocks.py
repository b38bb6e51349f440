"""One end of a virtual block track circuit, after DOT/FRA/ORD-23/41 section 4.4 (N10, N11)."""

from qmb_protocol.readings import VIRTUAL_BLOCKS

AT_JOINT_FT = 300  # More than a train moves between two looks.


class VirtualBlocks:
    """It knows only the distance to the nearest axle, as its transmit current gives it."""

    def __init__(self, length_ft: int, buffer_ft: int) -> None:
        self.vb_mode = True
        self._length_ft = length_ft
        self._buffer_ft = buffer_ft
        self._axle_ft: float | None = None
        self._receding = False  # The direction stick.
        self._remembered: bool | None = None  # The memory stick: how the second block last showed.

    def fall_back(self) -> None:
        """To one plain circuit, until that is clear again."""
        self.vb_mode, self._remembered = False, None

    def see(self, axle_ft: float | None) -> None:
        """None when the whole circuit is clear."""
        before_ft, was = self._axle_ft, self.blocks
        self._axle_ft = axle_ft
        if axle_ft is None:
            self.vb_mode, self._remembered = True, None
        elif axle_ft <= AT_JOINT_FT and (
            before_ft is None or axle_ft < before_ft - (0 if self._receding else AT_JOINT_FT)
        ):
            # A train comes in at this end. It hides the second block, which may have another in it.
            self._receding, self._remembered = True, was[1] if was[0] else None
        elif before_ft is None:
            self._receding = False
            if axle_ft < self._length_ft - AT_JOINT_FT:
                self.fall_back()
        elif abs(axle_ft - before_ft) > AT_JOINT_FT:
            if (
                before_ft > AT_JOINT_FT or axle_ft < before_ft
            ):  # Else one has left, with one behind.
                self.fall_back()
        elif abs(axle_ft - before_ft) > 1:
            self._receding = axle_ft > before_ft
        if self.blocks[0]:
            self._remembered = None

    @property
    def blocks(self) -> tuple[bool, ...]:
        """What it can see to be clear, nearest first."""
        if self._axle_ft is None or not self.vb_mode:
            return (self._axle_ft is None,) * VIRTUAL_BLOCKS
        clear_ft = self._axle_ft - (self._buffer_ft if self._receding else 0)
        ends_ft = (self._length_ft * n / VIRTUAL_BLOCKS for n in range(1, VIRTUAL_BLOCKS))
        return (*(end_ft <= clear_ft for end_ft in ends_ft), False)

    @property
    def signals(self) -> tuple[bool, bool]:
        """The single-layer indications for the two blocks that this end answers for."""
        first, second, *_ = self.blocks
        return first, second if self._remembered is None else self._remembered
