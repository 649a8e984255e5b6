"""Hide one attribute, adjust for the others, and see whether the communities recover it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from pcabm._arguments import checked
from pcabm._progress import Progress, nth, silent, stage
from pcabm._text import listing
from pcabm.analysis.agreement import agreement
from pcabm.analysis.selection.suggestion import suggest_covariates
from pcabm.analysis.verdict import cross_tables, errors_removed
from pcabm.covariates.defaults import (
    grouping,
    is_categorical,
    is_informative,
    possible_terms,
    with_codes_as_groups,
)
from pcabm.covariates.meaning import FEW_VALUES
from pcabm.covariates.spelling import parse_term
from pcabm.covariates.term import Term
from pcabm.errors import CovariateError, DataError, FitError
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.fitting import fit
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Family, InclusionOptions, term_list
from pcabm.network import Network
from pcabm.network_views import modes_or_groups

# A term gives a hidden attribute away, and is left out, if knowing its own attribute removes this
# share of the errors in guessing the hidden one.
_GIVES_AWAY = 0.8


@dataclass(frozen=True, eq=False)
class Recovery:
    """What :func:`hide_attributes` found.

    Attributes
    ----------
    table : DataFrame
        By hidden attribute: ``k`` (its number of main levels), the ``nodes`` in those levels, and
        the ARI on them, ``adjusted`` and ``unadjusted``.
    adjusted, unadjusted : dict
        The fits, by hidden attribute.
    notes : list of str
        Terms that give a hidden attribute away, and attributes that could not be tried.
    """

    table: pd.DataFrame
    adjusted: dict[str, Fit]
    unadjusted: dict[str, Fit]
    notes: list[str]

    @property
    def verdict(self) -> str:
        """Which attributes adjusting uncovers, in a sentence or two."""
        table = self.table
        uncovered = table[
            (table["adjusted"] >= 0.3) & (table["adjusted"] > table["unadjusted"] + 0.1)
        ]
        if uncovered.empty:
            nothing = (
                "Adjusting uncovers no attribute: the communities match none of the hidden ones "
                "clearly better than they do without adjusting."
            )
            if any(result.activity_warning for result in self.adjusted.values()):
                nothing += (
                    " A few nodes with very many ties may be masking one, so try again with "
                    "degree correction."
                )
            return nothing
        changes = (
            f"{name} (ARI {row['unadjusted']:z.2f} to {row['adjusted']:.2f})"
            for name, row in uncovered.iterrows()
        )
        return (
            f"Adjusting for the other attributes uncovers {listing(changes)}. The higher ARI means "
            "that the communities match the hidden attribute better after adjusting."
        )


def hideable_attributes(network: Network) -> list[str]:
    return [
        n
        for n, column in network.nodes.items()
        if is_informative(column) and is_categorical(network, n) and possible_terms(network, n)
    ]


def gives_away(term: Term, attribute: str, network: Network) -> bool:
    """Whether the term's attribute all but determines ``attribute``, as grade does school."""
    if not term.reads_attributes or term.is_from_ties(network):
        return False
    names = term.columns[0], attribute
    known, hidden = (grouping(with_codes_as_groups(network, name)) for name in names)
    return errors_removed(cross_tables(known, hidden, None)) > _GIVES_AWAY


def _main_levels(column: pd.Series) -> pd.Series:
    """The attribute without its small levels: those under a fifth of the largest."""
    groups = grouping(column)
    sizes = groups.value_counts().head(FEW_VALUES)
    return groups.where(groups.isin(sizes.index[: max(2, (sizes >= sizes.max() / 5).sum())]))


@checked
def hide_attributes(
    network: Network,
    covariates: Iterable[str] | None = None,
    attributes: Iterable[str] | None = None,
    *,
    degree_corrected: bool = False,
    family: Family = "poisson",
    keep_giveaways: bool = False,
    seed: int = 0,
    errors: ErrorKind | None = None,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> Recovery:
    """For each attribute in turn, fit without it, with and without the other terms.

    Parameters
    ----------
    network : Network
        The ties and the attributes.
    covariates : iterable of str, optional
        The terms to adjust for; by default those of :func:`pcabm.suggest_covariates`. Degree-based
        terms are in both fits.
    attributes : iterable of str, optional
        The attributes to hide; by default all the categorical ones.
    degree_corrected, family, seed, errors
        As in :func:`pcabm.fit`, for both fits.
    keep_giveaways : bool, default False
        Adjust even for a term that determines the hidden attribute, and so removes it from the
        ties. Either way it gets a note.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    Recovery
        With a ``table`` of how well each attribute was recovered, the fits, and a ``verdict``.

    Raises
    ------
    CovariateError, FitError
        As in :func:`pcabm.fit`. Among several attributes, one whose terms have no estimate gets a
        note instead.
    DataError
        If there is no attribute to hide, or none of that name.

    Examples
    --------
    >>> import pcabm
    >>> pupils = pcabm.datasets.class_survey()  # simulated
    >>> found = pcabm.hide_attributes(pupils, ["same(class)"], ["club"], degree_corrected=True)
    >>> print(found.table.loc["club", "adjusted"] > found.table.loc["club", "unadjusted"])
    True
    """
    texts = suggest_covariates(network) if covariates is None else term_list(covariates)
    terms = [parse_term(text, network) for text in texts]
    hidden = hideable_attributes(network) if attributes is None else list(term_list(attributes))
    if not hidden:
        raise DataError(
            "There is no categorical attribute to hide. Load a node table with one that sorts the "
            "nodes into groups, such as school or gender."
        )
    controls = [term.name for term in terms if term.is_from_ties(network)]
    adjusted, unadjusted, rows, notes = {}, {}, {}, []
    for done, name in enumerate(hidden):
        step = nth(progress, done, len(hidden), f"Hiding {name}")
        truth = _main_levels(with_codes_as_groups(network, name))
        levels = (
            truth.nunique()
            if modes_or_groups(network) is None
            else truth.groupby(modes_or_groups(network)).nunique().max()
        )
        others = [term for term in terms if not term.reads_attributes or name not in term.columns]
        telling = [term for term in others if gives_away(term, name, network)]
        if telling:
            outcome = (
                f"adjusting for it also removes the trace of {name} from the ties"
                if keep_giveaways
                else f"it was left out while {name} was hidden"
            )
            notes += [f"{term.name} gives {name} away, so {outcome}." for term in telling]
        used = [term.name for term in others if keep_giveaways or term not in telling]
        try:
            fits = [
                fit(
                    network,
                    chosen,
                    levels,
                    degree_corrected=degree_corrected,
                    family=family,
                    seed=seed,
                    errors=errors,
                    progress=stage(step, start, start + 0.5),
                    **inclusion,
                )
                for chosen, start in ((used, 0), (controls, 0.5))
            ]
        except (CovariateError, FitError) as error:
            if len(hidden) == 1 or not (isinstance(error, CovariateError) or network.two_mode):
                raise
            notes.append(f"{name} could not be tried. {error}")
            continue
        adjusted[name], unadjusted[name] = fits
        truth = truth.where(fits[0].labels.notna() & fits[1].labels.notna())
        scores = [agreement(result.labels, truth, modes_or_groups(network)) for result in fits]
        rows[name] = (levels, scores[0].nodes, scores[0].ari, scores[1].ari)
    columns = ["k", "nodes", "adjusted", "unadjusted"]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="attribute"), columns)
    return Recovery(table, adjusted, unadjusted, notes)
