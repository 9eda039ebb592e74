"""Faults in what a user supplied. Their messages are written to be shown as they are."""


class InputError(ValueError):
    """A file or a value that cannot be used, and why."""


class ParameterError(InputError):
    """An unknown estimator, or a parameter that it does not take."""


class NotApplicableError(InputError):
    """The recording lacks something that this estimator needs."""
