"""The tables of coefficients as readers get them. The screen and every file show these."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from pcabm._text import capitalised, level_name, listing, percent
from pcabm.analysis.regression import in_columns
from pcabm.analysis.tracking import Course
from pcabm.covariates.spelling import in_words, term_units, term_words, with_unit
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import wording_of
from pcabm.model.results.summary import coefficient_table, tests_of_whole_terms
from pcabm.model.results.tables import STARS_LEGEND, Estimate, p_text, to_precision

NO_STAR = "\u2002"
"""It takes the room of a star, so that the digits of a column line up."""


class Published(NamedTuple):
    """Everything is text, with its terms in words. The ``legend`` explains the marks."""

    cells: pd.DataFrame
    caption: str
    notes: str
    legend: str

    @property
    def remarks(self) -> str:
        return f"{self.notes} {self.legend}.".strip()


def coefficients_of(fit: Fit, estimate: Estimate) -> Published:
    table, network = coefficient_table(fit, estimate), fit.network
    units, words = term_units(fit.terms, network), term_words(fit.terms, network)
    cells = table.formatted(units).rename(columns={"Std. error": "SE"})
    cells["Estimate"] += [marks.ljust(3, NO_STAR) for marks in cells.pop("Sig.")]
    cells = cells.rename(index=lambda term: with_unit(words[term], units[term]))
    notes = " ".join([table.footnote, *tests_of_whole_terms(fit, estimate)]).strip()
    caption = in_words(f"{table.caption}.", network)
    if fit.relations and fit.terms:
        cells = _side_by_side(fit, estimate)
        caption += f" Standard errors are in brackets.{_on_scales(fit)}"
    return Published(cells, caption, in_words(notes, network), table.legend)


def _side_by_side(fit: Fit, estimate: Estimate) -> pd.DataFrame:
    """A column for each relation, and a row for each term."""
    columns = {}
    for name, own in fit.relations.items():
        cells = in_columns({name: own}, estimate, units := term_units(own.terms, fit.network))[name]
        words = term_words(own.terms, own.network)
        columns[name] = {with_unit(words[term], units[term]): cells[term] for term in own.terms}
    rows = pd.Index(dict.fromkeys(row for own in columns.values() for row in own), name="Term")
    return pd.DataFrame(columns, rows, dtype="str").fillna("")


def _on_scales(fit: Fit) -> str:
    by_ratio: dict[str, list[str]] = {}
    for name, own in fit.relations.items():
        by_ratio.setdefault(wording_of(own).ratio, []).append(name)
    scales = (f"log {ratio}s for {listing(names)}" for ratio, names in by_ratio.items())
    return f" They are {'; '.join(scales)}." if len(by_ratio) > 1 else ""


def groups_of(fit: Fit) -> Published:
    """Each group's own estimates, with a column for each term, and the tests that they differ."""
    assert fit.network.groups is not None and fit.by_group is not None
    units, words = term_units(fit.terms, fit.network), term_words(fit.terms, fit.network)
    k, differences = fit.k_by_group, fit.group_differences
    assert k is not None and differences is not None
    sizes = fit.labels.groupby(fit.network.groups).count().reindex(k.index)
    cells = pd.DataFrame({"Nodes": sizes.map("{:,}".format), "Communities": k.astype("str")})
    for term, rows in fit.by_group.groupby("term", sort=False):
        scaled = rows.droplevel("term")[["estimate", "std_error"]] * units[term]
        texts = [f"{to_precision(v, e)} ({to_precision(e, e)})" for v, e in scaled.to_numpy()]
        cells[with_unit(words[term], units[term])] = pd.Series(texts, scaled.index)
    tests = (
        f"{words[term]}: Q = {row['statistic']:,.1f} on {row['df']:.0f} degrees of freedom, "
        f"p = {p_text(row['p_value'])}.".replace("= <", "<")
        for term, row in differences.iterrows()
    )
    return Published(
        cells.fillna("").rename(index=level_name).rename_axis(capitalised(fit.network.groups.name)),
        "Each group's own estimates given its communities, with standard errors in brackets.",
        (
            " ".join(["Tests that the groups have the same effect.", *tests])
            if len(differences)
            else ""
        ),
        "A cell is empty where the group's ties give no estimate",
    )


def contributions_of(fit: Fit) -> Published:
    table = fit.contributions
    assert table is not None
    cells = {
        "Model": table["family"],
        "Ties": table["ties"].map("{:,}".format),
        "Share of the support": table["share"].map(percent),
        "Support": table["support"].map("{:z,.1f}".format),
        "Clearly has other communities": table["differs"].map({True: "yes", False: "no"}),
    }
    noun = "wave" if fit.network.waves else "relation"
    return Published(
        pd.DataFrame(cells).rename_axis(noun.capitalize()),
        f"What each {noun} says of the communities.",
        "",
        "Support is the log odds that its ties give on these communities against none",
    )


def study_tables(fit: Fit) -> list[Published]:
    """Those on the groups and on the relations, if the fit has any."""
    tables = [] if fit.network.groups is None else [groups_of(fit)]
    return [*tables, contributions_of(fit)] if fit.relations else tables


def course_of(course: Course) -> Published:
    table = course.table.assign(certainty=course.table["certainty"].map(percent)).astype("str")
    cells = table.rename(columns=str.capitalize).rename_axis("Wave")
    return Published(cells, course.verdict, "", "Moved, joined and left are since the wave before")


def moves_of(course: Course, names: pd.Series) -> pd.DataFrame:
    """The moves for readers, with the nodes and the communities by name."""
    moves, communities = course.moves, course[0].names
    cells = {
        "Wave": moves["wave"],
        "From": moves["from"].map(communities),
        "To": moves["to"].map(communities),
        "Probability": moves["probability"].map(percent),
    }
    return pd.DataFrame(cells).set_axis(pd.Index(names[moves.index], name="Node"))


def regression_of(fits: Mapping[str, Fit], estimate: Estimate) -> Published:
    units: dict[str, float] = {}
    words: dict[str, str] = {}
    for fit in fits.values():
        units = term_units(fit.terms, fit.network) | units
        words = term_words(fit.terms, fit.network) | words
    # K is chosen by the evidence alone, so readers get no rival criterion.
    cells = in_columns(fits, estimate, units).drop("ICL")
    for name, fit in fits.items():
        cells[name] = [in_words(cell, fit.network) for cell in cells[name]]
    labels = {term: with_unit(name, units[term]) for term, name in words.items()}
    legends = (coefficient_table(fit, estimate).legend for fit in fits.values())
    has_parts = any(wording_of(fit).part_scales for fit in fits.values())
    return Published(
        cells.rename(index=labels),
        f"{estimate.capitalize()} estimates, with standard errors in brackets.",
        "Log-likelihoods compare only between fits of the same ties"
        + (", and a hurdle model's only with another's." if has_parts else "."),
        max(legends, key=len, default=STARS_LEGEND),
    )
