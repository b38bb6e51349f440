"""The track's own equipment, as physics and not as answers."""
