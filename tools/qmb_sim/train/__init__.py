"""A simulated train: its body, its onboard computer and its crew."""
