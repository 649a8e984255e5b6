"""The Covariates page: a card for each attribute, and values for pairs."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from pcabm.analysis.checks.tie_rates import rates_to_plot
from pcabm.covariates.spelling import parse_term, term_words
from pcabm.covariates.term import Term
from pcabm.covariates.wording import CONTROL_CAUTION
from pcabm.errors import PCABMError
from pcabm.network import Network
from pcabm.network_views import has_weights
from pcabm.plots import results
from pcabm.ui.panels.terms import left_out, offers, suggested
from pcabm.ui.server.cache import network_key, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.state.intake import receive_pairs
from pcabm.ui.widgets.inputs import action, bound, inbox, remembered
from pcabm.ui.widgets.outputs import Finished, chart
from pcabm.ui.widgets.text import literal

_CARDS_IN_ROW = 3
_CARDS_ON_PAGE = 12


def _in_use(network: Network, offered: list[Term]) -> list[Term]:
    chosen = (parse_term(text, network) for text in workspace().settings.covariates)
    source = (offered[0].columns, offered[0].reads_attributes)
    return [t for t in chosen if (t.columns, t.reads_attributes) == source and len(t.factors) == 1]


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
    term = used[0] if used else next((t for t in options if t.name == wanted), options[0])

    def choose(name: str) -> None:
        choices[f"form {title}"], chosen = name, parse_term(name, network)
        if used:
            _replace([used[0], *(t for t in used if t == chosen)], [chosen])

    names = {t.name: t.title + ("" if t.level is None else f": {t.level}") for t in options}
    bound(
        st.toggle,
        literal(title),
        f"use {title}",
        bool(used),
        lambda on: _replace(used, [term] if on else []),
    )
    bound(
        st.selectbox,
        literal(f"How {title} becomes pairwise"),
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
    if term.is_control(network):
        st.caption(f"This {CONTROL_CAUTION}")
    elif term.reads_attributes and (
        gaps := int((network.attribute(term.columns[0]).isna() & ~term.exempt(network)).sum())
    ):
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


def _plot(network: Network, title: str, term: Term) -> None:
    def build() -> Finished | str:
        try:
            return Finished(
                results.tie_rate(rates_to_plot(network, term), term, has_weights(network))
            )
        except PCABMError as error:
            return str(error)

    figure = shared(("tie rate", network_key(network), term), build)
    if isinstance(figure, str):
        st.warning(literal(figure))
    else:
        chart(figure, f"rate {title}", tools=False)


def shortcuts(network: Network) -> None:
    space = workspace()

    def use_all() -> None:
        space.scratch["suggested"] = suggested(network)
        space.change(covariates=space.scratch["suggested"])

    st.button(
        "Use every attribute",
        on_click=use_all,
        help="Leaves out IDs, repeats and whatever else cannot be fitted, and says why.",
        disabled=network.nodes.columns.empty and not network.pairs,
    )
    st.button(
        "Use none",
        on_click=lambda: space.change(covariates=()),
        disabled=not space.settings.covariates,
    )


def explain_shortcut(network: Network) -> None:
    """For as long as the model is the one that "Use every attribute" gave."""
    space = workspace()
    if space.scratch.get("suggested") == list(space.settings.covariates) == suggested(network):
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
        "Pick or type any term, such as both(gender=F), a second term for one attribute, or an "
        "interaction such as same(sex):absdiff(grade)."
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


def interactions(network: Network) -> None:
    """Folded away, and there only once the model has two terms to multiply."""
    space = workspace()
    terms = {text: parse_term(text, network) for text in space.settings.covariates}
    products = [text for text, term in terms.items() if len(term.factors) > 1]
    single = [
        t for t, term in terms.items() if t not in products and not (term.is_fixed or term.part)
    ]
    if len(single) < 2 and not products:
        return
    words = term_words(terms, network)
    with st.expander("Ask whether one effect depends on another", key="interactions"):
        for text in products:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.markdown(f"In the model: **{literal(words[text])}**", width="content")
                remove = partial(_replace, [terms[text]], [])
                action("Remove", remove, f"remove {text}", type="tertiary")
        if len(single) < 2:
            return
        with st.container(horizontal=True, vertical_alignment="bottom"):
            pick = partial(remembered, st.selectbox, format_func=words.get, width=260)
            main = pick("Does the effect of", "interaction of", single[-1], options=single)
            others = [text for text in single if text != main]
            condition = pick("depend on", "interaction with", others[0], options=others)
            new = parse_term(f"{condition}:{main}", network)
            is_in = any(set(terms[text].factors) == set(new.factors) for text in products)
            action("Add the interaction", partial(_replace, [], [new]), disabled=is_in)


def pair_upload() -> None:
    space = workspace()
    label = "A labelled matrix, a second network, or a table with a row per pair"
    inbox(label, "pair file", partial(receive_pairs, space))
    recipe = space.data.recipe
    for number, file in enumerate(recipe.pairs):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown(f"In use: **{literal(file.name)}**", width="content")
            without = replace(recipe, pairs=tuple(one for one in recipe.pairs if one is not file))
            remove = partial(space.revise, without, f"removing {file.name}")
            action("Remove", remove, f"remove pairs {number}", type="tertiary")
