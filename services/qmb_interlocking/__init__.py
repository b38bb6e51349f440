"""The interlocking: routes, switches, locks and direction."""
