"""What every service is built from: a ledger for its pure core, and the shell that runs it."""
