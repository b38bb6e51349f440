"""The public REST API: tokens, events, and the way in to the other services."""
