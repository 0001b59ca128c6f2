"""The error that reaches a crew as words, never as a traceback."""


class GroundrollError(Exception):
    """Its text says what happened, what is safe and what to do."""
