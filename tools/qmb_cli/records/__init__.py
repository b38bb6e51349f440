"""Looking after what an office has stored."""
