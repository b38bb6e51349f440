"""The `qmb` command."""
