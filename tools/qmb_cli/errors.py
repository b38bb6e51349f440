class CannotRun(Exception):
    """Something that the user can put right. It is shown without a traceback, with status 2."""
