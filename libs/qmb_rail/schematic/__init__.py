"""Lays any territory out as a CTC panel would: left to right, straight routes on straight lines."""

from qmb_rail.schematic.drawing import Schematic, draw

__all__ = ["Schematic", "draw"]
