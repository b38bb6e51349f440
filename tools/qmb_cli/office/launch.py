"""Loads a service, and runs it once the supervisor has closed our standard input."""

import sys
from importlib import import_module

if __name__ == "__main__":
    service = import_module(f"{sys.argv[1]}.__main__")
    sys.stdin.read()
    service.main()
