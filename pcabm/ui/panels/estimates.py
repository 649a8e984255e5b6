"""The choice of estimates and of errors, the warnings about them, and measures of agreement."""

from __future__ import annotations

import pandas as pd
import streamlit as st

import pcabm
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import error_names_of
from pcabm.model.results.summary import opening_estimate
from pcabm.model.results.tables import Estimate
from pcabm.model.results.views import is_divided
from pcabm.ui.panels import progress
from pcabm.ui.server.cache import fit_key, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import bound, remembered
from pcabm.ui.widgets.text import prose

AGREEMENT_HELP = {
    "ARI": "Adjusted Rand index: 1 for the same grouping, about 0 for unrelated ones.",
    "NMI": "Normalised mutual information: the share of information in common, from 0 to 1.",
    "Errors": "Nodes in the wrong group, when groups are matched one to one.",
}
AGREEMENT_NAMES = {"ari": "ARI", "nmi": "NMI", "errors": "Errors", "nodes": "Nodes"}
_ESTIMATE_HELP = (
    "**Joint**: estimated together with the communities; report this one. "
    "**Two-step**: the paper's estimate, which ignores them."
)
_ERRORS_HELP = (
    "**Poisson** or **model-based**: the model's own. **Robust**: allows ties to vary more than "
    "the model says, and to be returned. "
    "**Node-clustered**: also allows for the ties of one node going together. Only these hold up "
    "on most real networks. **Two-way clustered**: by exporter and importer, as studies of trade "
    "report them."
)


def agreement_table(fit: Fit) -> pd.DataFrame:
    return shared(("agreement", fit_key(fit)), lambda: pcabm.attribute_agreement(fit))


def activity_warning(fit: Fit) -> None:
    if fit.activity_warning:
        st.warning(prose(fit.activity_warning))
        progress.correction_button()


def chosen_estimate(fit: Fit) -> Estimate:
    method = fit.settings.method
    if not is_divided(fit):
        return opening_estimate(fit)  # Without communities, the two are the same.
    estimate: Estimate = remembered(
        st.segmented_control,
        "Estimates",
        f"estimate {method}",
        opening_estimate(fit),
        options=["joint", "two-step"],
        format_func=str.capitalize,
        required=True,
        help=_ESTIMATE_HELP,
    )
    return estimate


def errors_choice(fit: Fit) -> None:
    names = {kind: name[0].upper() + name[1:] for kind, name in error_names_of(fit).items()}
    bound(
        st.selectbox,
        "Standard errors",
        "errors",
        fit.errors,
        lambda kind: workspace().change(errors=kind),
        options=list(names),
        format_func=names.get,
        help=_ERRORS_HELP,
        width=190,
    )


def errors_warning(fit: Fit) -> None:
    if fit.error_warning:
        st.warning(prose(fit.error_warning))
        st.button("Use robust errors", on_click=workspace().change, kwargs={"errors": "robust"})
