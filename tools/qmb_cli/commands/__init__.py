"""One module for each subcommand. Each imports what it needs as it runs, to start quickly."""
