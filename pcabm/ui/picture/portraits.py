"""Who is in each community, and what the fit makes of the ties."""

from __future__ import annotations

import streamlit as st

from pcabm.analysis.portraits import prose as words
from pcabm.analysis.portraits.surprises import MOST_SEARCHED
from pcabm.model.results.views import is_divided
from pcabm.plots import results as plots
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server.cache import shared
from pcabm.ui.widgets.inputs import remembered
from pcabm.ui.widgets.outputs import chart, csv_button, table
from pcabm.ui.widgets.text import literal, meanings, prose

_CARDS_IN_ROW = 3
_CARDS_ON_PAGE = 24


def sketch(scene: Scene, community: int) -> None:
    # One entry in the cache serves all the communities, of which there may be dozens.
    written: dict[int, str] = shared(("sketches", scene.portraits), dict)
    if community not in written:
        parts = [literal(words.size_in_words(scene.portraits, community))]
        for heading, lines in words.sketch(scene.portraits, community).items():
            parts.append("  \n".join([f"**{heading}**", *map(literal, lines)]))
        written[community] = "\n\n".join(parts)
    st.markdown(written[community])


def cards(scene: Scene) -> None:
    portraits = scene.portraits
    communities = list(portraits.names)
    if len(communities) > _CARDS_ON_PAGE:
        start = remembered(
            st.selectbox,
            "Communities on show",
            "portrait page",
            0,
            options=range(0, len(communities), _CARDS_ON_PAGE),
            format_func=lambda at: f"{at + 1} to {min(at + _CARDS_ON_PAGE, len(portraits.names))}",
            width=200,
        )
        communities = communities[start : start + _CARDS_ON_PAGE]
    for start in range(0, len(communities), _CARDS_IN_ROW):
        for column, c in zip(st.columns(_CARDS_IN_ROW), communities[start:], strict=False):
            with column.container(border=True, height="stretch", gap="xsmall"):
                with st.container(key=scene.swatch(c, "card")):
                    st.markdown(f"**{literal(portraits.names[c])}**")
                sketch(scene, c)
    if not is_divided(scene.named_fit):
        return
    st.caption(
        prose(
            "Only traits beyond chance are listed. Ties are a multiple of those that activity and "
            "the covariates alone would give. Click a community above to rename it."
        )
    )
    tables = shared(("tables", portraits), lambda: words.tables_in_words(portraits))
    with st.container(horizontal=True):
        for label, frame in tables.items():
            csv_button(frame, label.lower().replace(" ", "-"), label)


def pattern(scene: Scene) -> None:
    with st.spinner("Fitting the parts of the model"):
        shares = words.explained_in_words(scene.portraits)
    st.markdown(prose(words.pattern_sentence(scene.portraits)))
    chart(plots.explained(shares), "explained")
    chosen = " The communities were chosen to fit these ties, so their share runs a little high."
    st.caption(
        "Each part gets only what those above it leave, and covariates that overlap share what "
        f"they explain.{chosen if is_divided(scene.named_fit) else ''}"
    )
    meanings("deviance", "activity")


def surprises(scene: Scene) -> None:
    portraits, formats = scene.portraits, {"Expected": "%.3g", "Probability": "%.3g"}
    with st.spinner("Comparing the pairs"):
        found = portraits.surprising_ties, portraits.missing_ties
    many = scene.named_fit.n_nodes > MOST_SEARCHED
    texts = {
        "The most surprising ties": "The model expects these least. They may be bridges between "
        "groups, or mistakes in the data.",
        "The likeliest missing ties": "The model expects these most, yet they are absent. They may "
        "have gone unrecorded, or the two may avoid each other."
        + (f" Only the {MOST_SEARCHED:,} nodes with the most ties were searched." if many else ""),
    }
    names = "surprising-ties", "missing-ties"
    for (title, text), pairs, name in zip(texts.items(), found, names, strict=True):
        st.markdown(f"**{title}.** {text}")
        if pairs.empty:
            st.caption("There are none.")
        else:
            table(words.pairs_in_words(portraits, pairs), name, formats, height=250)
