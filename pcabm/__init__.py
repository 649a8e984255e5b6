"""Find communities in a network after adjusting for what is known about its nodes."""

from pcabm._version import __version__
from pcabm.errors import CovariateError, DataError, FitError, PCABMError
from pcabm.network import Network

__all__ = ["CovariateError", "DataError", "FitError", "Network", "PCABMError", "__version__"]
