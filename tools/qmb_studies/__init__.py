"""Capacity: the reports' formulas, and the same separations found by simulation."""
