"""Errors that a user can act on. The command line prints their text alone and exits with their status."""


class HemcastError(Exception):
    """An expected failure. Its text says what happened, where, and what to do.

    Example:
        >>> from forecasting import Recipe
        >>> try:
        ...     Recipe("oracle")
        ... except HemcastError as error:
        ...     print(error)
        There is no model named 'oracle'. Choose from: blend, patchtsdd, ...
    """

    exit_status = 1


class UsageError(HemcastError):
    """A flag, setting or name that cannot be used."""

    exit_status = 2


class DataError(HemcastError):
    """Data that is refused. Trying again cannot help."""

    exit_status = 3


class TrainingError(HemcastError):
    """A fit that gave no usable model, such as one whose loss turned NaN."""


class ShortHistoryError(TrainingError):
    """A panel with too few periods for a model. Its text gives the number needed."""
