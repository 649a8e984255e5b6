"""The structures in words, for someone who has never heard of a block model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pcabm._text import count, listing, percent, shorten
from pcabm.analysis.explore.structures.landscape import SUPPORTED
from pcabm.analysis.explore.structures.search import TOP
from pcabm.analysis.explore.structures.structure import MARKED, Structure
from pcabm.analysis.verdict import BY_DEGREE, Kind
from pcabm.covariates.defaults import is_fine, with_codes_as_groups
from pcabm.model.results.fit import Fit
from pcabm.model.results.views import k_of
from pcabm.model.settings import Settings, spell_k

_TITLES = {
    Kind.MATCHING: "that follow {}",
    Kind.FINER: "that keep each {} together",
    Kind.COARSER: "that subdivide {}",
    Kind.PARTLY: "that partly follow {}",
    Kind.UNRELATED: "that follow no known attribute",
}
ON_THE_MAP = (
    "A line joins two that put nodes together in much the same way, and is wider the more they "
    "agree. A dashed one joins a structure to a coarser one in which it is nested."
)
# A card says Faint below the first evidence, Strong from the second, and Moderate between.
_FAINT = 15
_STRONG = 50
# A card says Blurred below this mean certainty.
_BLURRED = 0.8


def title(structure: Structure) -> str:
    fit, follows = structure.fit, structure.follows
    kind = follows.kind
    if kind == Kind.FINER and is_fine(with_codes_as_groups(fit.network, follows.attribute)):
        kind = Kind.PARTLY  # It is ranges of that number that stay together.
    what = _TITLES[kind].format(shorten(follows.attribute, 30)) if follows.sentence else ""
    if follows.sentence == BY_DEGREE:
        what = "that part the well-connected from the rest"
    noun = "close-knit communities" if fit.settings.cohesive else "communities"
    return f"{spell_k(k_of(fit))} {noun} {what}".strip()


def _structures(numbers: Sequence[int]) -> str:
    return f"structure{'s' if len(numbers) > 1 else ''} {listing(sorted(numbers))}"


def reached(structure: Structure, number: int, finer: Sequence[int]) -> str:
    """``finer`` has the numbers of the structures that divide this one."""
    variant = structure.variant
    match variant.change:
        case "cohesive":
            return (
                "It appears when every community must be denser inside, as a clique or a bloc is."
            )
        case "remains":
            return f"It is what remains after adjusting for {_structures(variant.parents)}."
        case "added":
            return (
                f"It appears after adjusting for {listing(variant.terms)}, which your model lacks."
            )
        case "dropped":
            return f"It appears without {listing(variant.terms)}, which your model adjusts for."
    if number == 1:
        so_far = "" if structure.seen.searches else " so far"
        return f"It is the best supported division under your model{so_far}."
    if structure.seen.started_at:
        return (
            f"It holds under your model, in a search that started from {structure.seen.started_at}."
        )
    if finer:
        return f"It is a coarser level of {_structures(finer)}, under your model."
    return "It is a rival under your model, which an independent search met."


def strength(fit: Fit) -> str:
    """One word."""
    if fit.evidence < _FAINT:
        return "Faint"
    if fit.certainty.mean() < _BLURRED:
        return "Blurred"
    return "Strong" if fit.evidence >= _STRONG else "Moderate"


def steadiness(row: pd.Series) -> tuple[str, bool | None]:
    """A badge, and whether it is good news."""
    if not row["searches"]:
        return "Not yet checked", None
    is_steady = bool(row["returns"] == row["searches"])
    return "Steady" if is_steady else "Unsteady", is_steady


def _on_the_ties(row: pd.Series, fit: Fit) -> str:
    contrast, close, k = row["contrast"], row["close_knit"], row["k"]
    if np.isnan(contrast):
        return ""
    if contrast in (0, np.inf):
        return f"No tie lies {'between' if contrast else 'inside'} its communities."
    if 0 < close < k:
        verb = "is" if close == 1 else "are"
        return f"Only {close:.0f} of its {k} communities {verb} close-knit."
    if close or contrast < 1 / MARKED:
        ratio = contrast if close else 1 / contrast
        where = (
            "inside its communities as between" if close else "between its communities as inside"
        )
        adjusted = ", other things equal" if fit.terms or fit.degree_corrected else ""
        return f"Ties are {ratio:,.{int(ratio < 10)}f} times as common {where} them{adjusted}."
    how = ", or how heavily" if fit.network.is_weighted else ""
    return f"Its communities are not close-knit: they differ in whom they tie to{how}."


def pattern(row: pd.Series, fit: Fit) -> str:
    """What sets the communities apart, and any coarser structure that they lie in."""
    said = [_on_the_ties(row, fit)]
    if nested_in := row["nested_in"]:
        said.append(
            f"It is nested in structure{'s' if not nested_in.isdigit() else ''} {nested_in}."
        )
    return " ".join(said).strip()


def support(row: pd.Series, fit: Fit) -> str:
    """The evidence, how often it came back, and a share of probability that is worth saying."""
    sure = percent(fit.certainty.mean())
    said = f"Its evidence is {row['evidence']:,.0f}, and its mean certainty {sure}."
    if row["searches"]:
        said += f" It came back in {row['returns']} of {row['searches']} further searches."
    if 0.01 < row["share"] < 0.99:
        said += (
            f" If just one of the rivals with {row['k']} communities were true, it would be this "
            f"one with a probability of about {percent(round(row['share'], 1))}."
        )
    return said


def on_cores(cores: pd.Series, table: pd.DataFrame) -> str:
    if cores.isna().all():
        return "No three nodes share a community in every structure."
    return (
        "A core is three or more nodes that share a community in every structure. "
        f"Here {percent(cores.notna().mean())} of the nodes are in {count(cores.max(), 'core')}."
        + (
            " The unstable structures make them uncertain too."
            if (table["returns"] < table["searches"]).any()
            else ""
        )
    )


def methods(found_with: Settings, searches: int) -> str:
    """A paragraph for a paper."""
    return (
        "We looked for alternative structures among the modes of the posterior at each number of "
        "communities, reached from spectral, random and attribute-based starts; under a constraint "
        "that communities be denser inside; after adjusting for the structures found; and with "
        "single covariates added or removed. We kept a partition if its log posterior odds against "
        f"no communities were over {SUPPORTED:g}, it was no near-copy of another, and it added to "
        f"the others in a log-linear model of the ties. The search was repeated with {searches} "
        f"further seeds, starting from seed {found_with.seed}. The ties chose these partitions and "
        "models, so p-values under them are optimistic."
    )


def verdict(
    table: pd.DataFrame, is_steady: bool | None, asked: Settings, fits: Sequence[Fit]
) -> str:
    if is_steady is None:
        return (
            f"{count(len(table), 'structure')} so far. The list may change until the search ends."
        )
    kind, beyond = (
        "close-knit " if asked.cohesive else "",
        " beyond what is adjusted for" if asked.covariates else "",
    )
    nothing = f"The ties show no clear {kind}structure{beyond}"
    if table.empty:
        return f"{nothing}: no such division of the nodes stands well above chance."
    said = f"There are {len(table)} different structures, each more than chance."
    if all(fit.settings.covariates != asked.covariates for fit in fits):
        said = f"{nothing}. With other covariates, they show {count(len(table), 'structure')}."
    elif len(table) == 1:
        said = "There is one structure. No other division is both different and more than chance."
    unsteady = table.index[table["returns"] < table["searches"]].tolist()
    if unsteady:
        verb, whose = ("is", "its") if len(unsteady) == 1 else ("are", "their")
        said += (
            f" {_structures(unsteady).capitalize()} {verb} unstable: another seed can give other "
            f"communities, so don't report who is in which of {whose} communities."
        )
    elif is_steady:
        said += f" {'It' if len(table) == 1 else 'Each'} came back in every further search."
    if not is_steady and min(unsteady, default=TOP + 1) > TOP:
        said += (
            " The list as a whole is unstable: there are more structures of this strength, and "
            "another seed can pick others."
        )
    return said
