"""The outside world: trains, wayside, radio and dispatcher, knowing only what they are told."""
