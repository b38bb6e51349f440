"""`qmb simulate --faults`: everything that can go wrong does, as the seed decides."""
