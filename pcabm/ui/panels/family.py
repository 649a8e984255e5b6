"""What the ties are taken to be: why, and one click to change it."""

from __future__ import annotations

from typing import Literal

import numpy as np
import streamlit as st

from pcabm._limits import MAX_LOGIT_NODES
from pcabm._text import capitalised
from pcabm.model.automatic import automatic_family, better_family, resolved, why_chosen
from pcabm.model.families.registry import AUTOMATIC, FAMILIES
from pcabm.network import Network, form_of
from pcabm.network_views import each_network
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import setting
from pcabm.ui.widgets.text import prose


def _tie_kind(family: str) -> str:
    return f"{FAMILIES[family].wording.ties} ({FAMILIES[family].wording.title})"


def _possible(network: Network) -> list[str]:
    def find() -> list[str]:
        n = form_of(network).largest(np.flatnonzero(network.degree > 0))
        return [
            name
            for name, kind in FAMILIES.items()
            if not any(kind.obstacle(one, n) for one in each_network(network))
        ]

    return workspace().cached(("families", network), find)


def line(network: Network) -> bool:
    """True if the user has just asked for a fit of another family."""
    space = workspace()
    settings, asked = space.settings, space.settings.family
    if network.relations:
        if asked == AUTOMATIC:
            st.caption(why_chosen(settings, network, asked))
        return False
    is_shown = space.current and not space.is_stale
    fit = space.current.fit if space.current and is_shown else None
    used = fit.family if fit else resolved(settings, network)
    labels = fit.labels if fit else None
    proposal = space.cached(
        ("family", network, fit, used), lambda: better_family(network, used, labels)
    )
    other = next((name for name in _possible(network) if name != used), None)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        if proposal and (asked != AUTOMATIC or used == resolved(settings, network)):
            other, reason = proposal
            st.info(prose(reason))
        else:
            reason = (
                why_chosen(settings, network, used) or f"The ties are taken as {_tie_kind(used)}."
            )
            st.caption(prose(reason), width="content")
        if other is None:
            return False
        label = f"Fit the {FAMILIES[other].wording.title} model"
        kind: Literal["secondary", "tertiary"] = "secondary" if proposal else "tertiary"
        if clicked := st.button(label, type=kind, icon=":material/swap_horiz:"):
            is_usual = (
                asked != AUTOMATIC and other == automatic_family(network, settings.covariates).name
            )
            space.change(family=AUTOMATIC if is_usual else other)
    return clicked


def choice(network: Network) -> None:
    names = {name: capitalised(_tie_kind(name)) for name in FAMILIES}
    setting(
        st.radio,
        "Ties are",
        "family",
        options=list(dict.fromkeys([AUTOMATIC, *_possible(network), workspace().settings.family])),
        format_func=lambda name: names.get(name, "Whatever suits them (recommended)"),
        help="**Counts**: the paper's model, with rate ratios. For trade it gives the PPML "
        f"coefficients. **Yes or no**: odds ratios, for up to {MAX_LOGIT_NODES:,} nodes, or twice "
        "as many with two modes. **Amounts**: two parts, for who is tied and how much.",
    )
