"""Errors that a user can cause. Each message names the cause and the fix."""


class PCABMError(ValueError):
    """Base class of every error that input or settings can cause."""


class DataError(PCABMError):
    """A file, table or matrix cannot be taken as a network."""


class CovariateError(PCABMError):
    """A covariate term cannot be built or estimated."""


class FitError(PCABMError):
    """The model cannot be fitted with these settings."""
