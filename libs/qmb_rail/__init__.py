"""The railroad itself: track, zones, blocks, paths, braking and the territory file."""
