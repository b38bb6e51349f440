"""`qmb bench`: load on the real services, from a process of its own."""
