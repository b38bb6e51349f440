"""The track circuit service: what both ends of each circuit say together (N1, N2)."""
