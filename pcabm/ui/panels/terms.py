"""The terms that a network offers, and those that are suggested for it."""

from __future__ import annotations

import pandas as pd
import streamlit as st

import pcabm
from pcabm._text import count, some
from pcabm.analysis.selection.admission import pair_title
from pcabm.analysis.selection.suggestion import suggested_terms
from pcabm.covariates.defaults import (
    coordinates,
    is_informative,
    possible_pair_terms,
    possible_terms,
)
from pcabm.covariates.spelling import parse_term
from pcabm.covariates.term import Term
from pcabm.model.binding import MissingPairsError
from pcabm.network import Network
from pcabm.stacking import PREVIOUS
from pcabm.ui.server.cache import network_key, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.text import bullets, literal

MISSING_PAIRS = {
    "error": "Ask me",
    "omit": "Leave those pairs out of the fit",
    "zero": "Count the value as 0",
}


def offers(network: Network) -> dict[str, list[Term]]:
    """By card title, the terms on offer, the default first."""
    settings = workspace().settings
    # Degree correction does the job of these cards, so they show only while one is in use.
    by_degree = not settings.degree_corrected or any(
        parse_term(text, network).columns in (("degree",), ("strength",))
        for text in settings.covariates
    )

    def build() -> dict[str, list[Term]]:
        names = [name for name, column in network.nodes.items() if is_informative(column)]
        names = [name for name in names if name != getattr(network.groups, "name", None)]
        if by_degree and "degree" not in network.nodes:
            names.append("degree")
        if by_degree and network.is_weighted and "strength" not in network.nodes:
            names.append("strength")
        cards = {name: terms for name in names if (terms := possible_terms(network, name))}
        if (
            (place := coordinates(network))
            and place[0] in cards
            and cards[place[0]][0].columns == place
        ):
            cards[f"{place[0]} and {place[1]}"] = [cards[place[0]].pop(0)]
        for name in network.pairs:
            cards[pair_title(name)] = possible_pair_terms(network, name)
        if network.waves:
            cards["The wave before"] = [parse_term(PREVIOUS, network)]
        return cards

    return workspace().cached(("offers", network, by_degree), build)


def _review(network: Network) -> pd.DataFrame:
    return shared(("review", network_key(network)), lambda: pcabm.review_attributes(network))


def suggested(network: Network) -> list[str]:
    return suggested_terms(_review(network))


def left_out(network: Network) -> None:
    """The attributes that the suggested terms lack, by reason."""
    reasons = _review(network)["reason"].dropna()
    if len(reasons):
        with st.expander(f"Left out {count(len(reasons), 'attribute')}: which and why"):
            groups = reasons.groupby(reasons, sort=False)
            st.markdown(bullets(f"{some(names.index, 20)}: {why}" for why, names in groups))


def completed(network: Network) -> list[str]:
    """The model's terms, and the suggested one for each attribute that it lacks."""
    chosen = workspace().settings.covariates
    used = {parse_term(text, network).columns for text in chosen}
    others = (text for text in suggested(network) if parse_term(text, network).columns not in used)
    return [*chosen, *others]


def ask_about_missing_pairs(error: MissingPairsError) -> None:
    st.warning(literal(f"{str(error).rpartition('. Choose')[0]}. What should happen to them?"))
    with st.container(horizontal=True):
        for choice in ("omit", "zero"):
            st.button(
                MISSING_PAIRS[choice], on_click=workspace().change, kwargs={"missing_pairs": choice}
            )
