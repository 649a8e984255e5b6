"""Turning attributes into covariates."""

from __future__ import annotations

import pandas as pd
import streamlit as st

import pcabm
from pcabm._text import count, some
from pcabm.analysis.suggestion import suggested_terms
from pcabm.analysis.tie_rates import rates_to_plot
from pcabm.covariates.defaults import coordinates, is_informative, possible_terms
from pcabm.covariates.kinds.given import Pair
from pcabm.covariates.spelling import parse_term, spell
from pcabm.covariates.term import Term
from pcabm.covariates.wording import DEGREE_CAUTION
from pcabm.errors import PCABMError
from pcabm.model.preparation import MissingPairsError
from pcabm.network import Network
from pcabm.plots import results
from pcabm.ui.server.cache import network_key, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import bound, remembered
from pcabm.ui.widgets.outputs import Finished, chart
from pcabm.ui.widgets.text import bullets, literal

MISSING_PAIRS = {
    "error": "Ask me",
    "omit": "Leave those pairs out of the fit",
    "zero": "Count the value as 0",
}
_CARDS_IN_ROW = 3
_CARDS_ON_PAGE = 12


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
        names += ["degree"] * (by_degree and "degree" not in network.nodes)
        names += ["strength"] * (
            by_degree and network.is_weighted and "strength" not in network.nodes
        )
        cards = {name: terms for name in names if (terms := possible_terms(network, name))}
        if (
            (place := coordinates(network))
            and place[0] in cards
            and cards[place[0]][0].columns == place
        ):
            cards[f"{place[0]} and {place[1]}"] = [cards[place[0]].pop(0)]
        for name in network.pairs:
            cards[f"{name} (by pair)"] = [parse_term(spell(Pair((name,)), network), network)]
        return cards

    return workspace().cached(("offers", network, by_degree), build)


def _in_use(network: Network, offered: list[Term]) -> list[Term]:
    chosen = (parse_term(text, network) for text in workspace().settings.covariates)
    source = (offered[0].columns, offered[0].reads_attributes)
    return [term for term in chosen if (term.columns, term.reads_attributes) == source]


def _replace(old: list[Term], new: list[Term]) -> None:
    """The new terms take the place of the old, so that the table's rows keep their order."""
    space, gone = workspace(), {term.name for term in old}
    terms = list(space.settings.covariates)
    at = next((place for place, text in enumerate(terms) if text.strip() in gone), len(terms))
    rest = [text for text in terms if text.strip() not in gone]
    space.change(covariates=(*rest[:at], *(term.name for term in new), *rest[at:]))


def cards(network: Network) -> None:
    offered = offers(network)
    titles = list(offered)
    if len(titles) > _CARDS_ON_PAGE:
        pages = [titles[at : at + _CARDS_ON_PAGE] for at in range(0, len(titles), _CARDS_ON_PAGE)]
        titles = pages[
            remembered(
                st.selectbox,
                "Attributes on show",
                "card page",
                0,
                options=range(len(pages)),
                format_func=lambda n: f"{pages[n][0]} to {pages[n][-1]}",
                width=360,
            )
        ]
    for start in range(0, len(titles), _CARDS_IN_ROW):
        for column, title in zip(st.columns(_CARDS_IN_ROW), titles[start:], strict=False):
            with column.container(border=True, height="stretch", gap="xsmall"):
                _card(network, title, offered[title])


def _card(network: Network, title: str, offered: list[Term]) -> None:
    choices, used = workspace().choices, _in_use(network, offered)
    options = list({term: term for term in [*offered, *used]}.values())
    wanted = choices.get(f"form {title}")
    term = used[0] if used else next((t for t in options if t == wanted), options[0])

    def choose(name: str) -> None:
        choices[f"form {title}"] = chosen = parse_term(name, network)
        if used:
            _replace([used[0], *(t for t in used if t == chosen)], [chosen])

    names = {t.name: t.title + ("" if t.level is None else f": {t.level}") for t in options}
    bound(
        st.toggle,
        f"**{literal(title)}**",
        f"use {title}",
        bool(used),
        lambda on: _replace(used, [term] * on),
    )
    bound(
        st.selectbox,
        "How it becomes pairwise",
        f"form {title}",
        term.name,
        choose,
        options=list(names),
        format_func=names.get,
        label_visibility="collapsed",
    )
    st.markdown(literal(term.question))
    st.caption(f"$z_{{ij}} = {term.formula}$")
    _plot(network, title, term)
    _by_direction(title, options, used)
    if term.is_from_ties(network):
        st.caption(f"This {DEGREE_CAUTION}")
    elif not term.reads_attributes:
        _offer_logarithm(network, term.columns[0])
    elif gaps := int((network.attribute(term.columns[0]).isna() & ~term.exempt(network)).sum()):
        fate = (
            "They are left out, unless you fill in the median."
            if term.needs_numbers
            else "They form a level of their own."
            if term.is_additive
            else "They match nobody."
        )
        st.caption(f"Missing for {gaps:,} of the nodes. {fate}")


def _by_direction(title: str, offered: list[Term], used: list[Term]) -> None:
    """Sender and receiver terms usually stand beside an attribute's main term, not in its place."""
    terms = {t.name: t for t in offered if t.has_direction and (t.level is None or t in used)}
    if not terms:
        return

    def store(names: list[str]) -> None:
        wanted = [terms[name] for name in names]
        kept = [term for term in used if not term.has_direction or term in wanted]
        _replace(used, [*kept, *(term for term in wanted if term not in kept)])

    bound(
        st.pills,
        "Also, by direction",
        f"direction {title}",
        [name for name, term in terms.items() if term in used],
        store,
        options=list(terms),
        format_func=lambda name: literal(
            f"{terms[name].kind.capitalize()} {terms[name].level or ''}"
        ),
        selection_mode="multi",
    )


def _offer_logarithm(network: Network, name: str) -> None:
    space = workspace()
    fresh = f"log {name}" not in network.pairs and not name.startswith("log ")
    if fresh and network.pairs[name].is_positive:
        logs = [*space.filters.logs, name]
        st.button("Add its logarithm", key=f"log {name}", on_click=lambda: space.filter(logs=logs))


def _plot(network: Network, title: str, term: Term) -> None:
    def build() -> Finished | str:
        try:
            return Finished(results.tie_rate(rates_to_plot(network, term), term))
        except PCABMError as error:
            return str(error)

    figure = shared(("tie rate", network_key(network), term), build)
    if isinstance(figure, str):
        st.warning(literal(figure))
    else:
        chart(figure, f"rate {title}", tools=False)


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


def shortcuts(network: Network) -> None:
    space = workspace()

    def use_all() -> None:
        space.choices["suggested"] = suggested(network)
        space.change(covariates=space.choices["suggested"])

    st.button(
        "Use every attribute",
        on_click=use_all,
        help="Leaves out IDs, repeats and whatever else cannot be fitted, and says why.",
        disabled=network.nodes.columns.empty,
    )
    st.button(
        "Use none",
        on_click=lambda: space.change(covariates=()),
        disabled=not space.settings.covariates,
    )


def explain_shortcut(network: Network) -> None:
    """For as long as the model is the one that "Use every attribute" gave."""
    space = workspace()
    if space.choices.get("suggested") == list(space.settings.covariates) == suggested(network):
        left_out(network)


def typed_terms(network: Network) -> None:
    space = workspace()

    def store(texts: list[str]) -> None:
        space.change(covariates=tuple(parse_term(text, network).name for text in texts))

    chosen = list(space.settings.covariates)
    options = dict.fromkeys(
        [*chosen, *(t.name for terms in offers(network).values() for t in terms)]
    )
    explanation = (
        "Pick or type any term, such as both(gender=F), or a second term for one attribute."
    )
    bound(
        st.multiselect,
        "Terms in the model",
        "terms",
        chosen,
        store,
        options=list(options),
        accept_new_options=True,
        help=explanation,
        placeholder="None",
    )


def ask_about_missing_pairs(error: MissingPairsError) -> None:
    st.warning(literal(f"{str(error).rpartition('. Choose')[0]}. What should happen to them?"))
    with st.container(horizontal=True):
        for choice in ("omit", "zero"):
            st.button(
                MISSING_PAIRS[choice], on_click=workspace().change, kwargs={"missing_pairs": choice}
            )
