"""The track circuit service: what circuits say, joined with what is known of the trains."""
