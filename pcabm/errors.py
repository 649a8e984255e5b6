"""Errors that a user can cause. Each message names the cause and the fix."""


class PCABMError(ValueError):
    """Base class of every error that input or settings can cause."""


class DataError(PCABMError):
    """A file, table or matrix cannot be taken as a network."""


class CovariateError(PCABMError):
    """A covariate term cannot be built or estimated."""


class FitError(PCABMError):
    """The model cannot be fitted with these settings."""


class ArgumentError(DataError, CovariateError, FitError):
    """An argument is of the wrong kind. It is caught as an error of whatever the call was about."""


class UnusableValuesError(DataError):
    """Some ``values`` stand in the way, and all would be well without them."""

    def __init__(self, message: str, values: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.values = values
