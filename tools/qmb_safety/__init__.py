"""The independent safety checker. It shares no rules and no arithmetic with the office."""
