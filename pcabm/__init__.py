"""Find communities in a network after adjusting for what is known about its nodes.

Read a network with :func:`read_network`, or take one from :mod:`pcabm.datasets`, and pass it to
:func:`fit`, whose help explains the model and its terms. Figures are in :mod:`pcabm.plots`, and
files in :mod:`pcabm.export`.

Besides the errors that each function lists, an argument of the wrong kind raises a
:class:`PCABMError` that says what was expected.
"""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING

from pcabm._version import __version__
from pcabm.errors import CovariateError, DataError, FitError, PCABMError

__all__ = [
    "CovariateError",
    "DataError",
    "Fit",
    "FitError",
    "Network",
    "PCABMError",
    "Project",
    "Settings",
    "__version__",
    "alternatives",
    "attribute_agreement",
    "choose_k",
    "compare",
    "compare_methods",
    "cross_table",
    "datasets",
    "describe",
    "fit",
    "goodness_of_fit",
    "hide_attributes",
    "ladder",
    "open_project",
    "peel",
    "placebo_test",
    "read_network",
    "regression_table",
    "review_attributes",
    "select_covariates",
    "simulate",
    "simulate_from",
    "stability",
    "suggest_covariates",
    "tie_rates",
    "track",
]

# Each of these is imported when it is first used, so that the app can start to answer at once.
_HOMES = {
    "Fit": "model.results.fit",
    "Network": "network",
    "Project": "storage.project",
    "Settings": "model.settings",
    "alternatives": "analysis.explore.structures.alternatives",
    "attribute_agreement": "analysis.agreement",
    "choose_k": "analysis.selection.choose_k",
    "compare": "analysis.comparison",
    "compare_methods": "analysis.explore.baselines",
    "cross_table": "analysis.agreement",
    "describe": "analysis.portraits.describing",
    "fit": "model.fitting",
    "goodness_of_fit": "analysis.checks.goodness",
    "hide_attributes": "analysis.explore.hiding",
    "ladder": "analysis.selection.ladder",
    "open_project": "storage.project",
    "peel": "analysis.explore.peeling",
    "placebo_test": "analysis.checks.placebo",
    "read_network": "io",
    "regression_table": "analysis.regression",
    "review_attributes": "analysis.selection.suggestion",
    "select_covariates": "analysis.selection.covariates",
    "simulate_from": "analysis.checks.goodness",
    "stability": "analysis.checks.stability",
    "suggest_covariates": "analysis.selection.suggestion",
    "tie_rates": "analysis.checks.tie_rates",
    "track": "analysis.tracking",
}

if TYPE_CHECKING:
    from pcabm import datasets, simulate
    from pcabm.analysis.agreement import attribute_agreement, cross_table
    from pcabm.analysis.checks.goodness import goodness_of_fit, simulate_from
    from pcabm.analysis.checks.placebo import placebo_test
    from pcabm.analysis.checks.stability import stability
    from pcabm.analysis.checks.tie_rates import tie_rates
    from pcabm.analysis.comparison import compare
    from pcabm.analysis.explore.baselines import compare_methods
    from pcabm.analysis.explore.hiding import hide_attributes
    from pcabm.analysis.explore.peeling import peel
    from pcabm.analysis.explore.structures.alternatives import alternatives
    from pcabm.analysis.portraits.describing import describe
    from pcabm.analysis.regression import regression_table
    from pcabm.analysis.selection.choose_k import choose_k
    from pcabm.analysis.selection.covariates import select_covariates
    from pcabm.analysis.selection.ladder import ladder
    from pcabm.analysis.selection.suggestion import review_attributes, suggest_covariates
    from pcabm.analysis.tracking import track
    from pcabm.io import read_network
    from pcabm.model.fitting import fit
    from pcabm.model.results.fit import Fit
    from pcabm.model.settings import Settings
    from pcabm.network import Network
    from pcabm.storage.project import Project, open_project
else:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            globals()[name] = getattr(_import_module(f"pcabm.{_HOMES[name]}"), name)
            return globals()[name]
        if name.isidentifier() and not name.startswith("_") and _find_spec(f"pcabm.{name}"):
            return _import_module(f"pcabm.{name}")
        raise AttributeError(f"module 'pcabm' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "io"})
