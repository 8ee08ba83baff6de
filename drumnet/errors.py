"""The one error type that users see."""


class DrumnetError(Exception):
    """Something that the user can put right. The message is one line that names the input and the cause."""


class UsageError(DrumnetError):
    """An argument is wrong, whatever the input. Commands exit with status 2."""
