"""The tie rate at each value of a covariate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm.covariates.kinds.categorical import ByLevel
from pcabm.covariates.kinds.levels import Factor
from pcabm.covariates.meaning import FEW_VALUES
from pcabm.covariates.spelling import parse_term, spell, without_part
from pcabm.covariates.term import Pairs, Term
from pcabm.model.design.exposure import Design
from pcabm.model.preparation import prepare
from pcabm.model.settings import Inclusion, InclusionOptions, term_list
from pcabm.network import Network, layer_networks

_SAMPLED_PAIRS = 400_000
_BINS = 8


@dataclass(frozen=True, eq=False)
class Bins:
    """Ranges of one term, with the mean value and the number of pairs in each."""

    edges: np.ndarray
    centres: np.ndarray
    pairs: np.ndarray

    def totals(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.bincount(self.edges.searchsorted(values), weights, len(self.pairs))


def some_pairs(design: Design) -> Pairs:
    """All the pairs of a small network, and a fixed sample of a large one's."""
    if design.dyads.n_listed <= _SAMPLED_PAIRS:
        return design.dyads.every()
    return design.dyads.sample(_SAMPLED_PAIRS, np.random.default_rng(0))


def term_bins(design: Design) -> list[Bins]:
    """Each term's distinct values if they are few, or else ranges with equally many pairs."""
    result = []
    for values, scale, centre in zip(
        design.values(*some_pairs(design)), design.scale, design.centre, strict=True
    ):
        distinct = np.unique(values.round(12))
        edges = (distinct[1:] + distinct[:-1]) / 2
        if len(distinct) > FEW_VALUES:
            cuts = distinct.searchsorted(np.quantile(values, np.arange(1, _BINS) / _BINS))
            edges = edges[np.unique(cuts.clip(0, len(edges) - 1))]
        which = edges.searchsorted(values)
        counts = np.bincount(which)
        centres = np.bincount(which, values) / counts * scale + centre
        result.append(Bins(edges, centres, counts * len(design.dyads) / len(values)))
    return result


@checked
def tie_rates(
    network: Network, covariates: Iterable[str] | str, **inclusion: Unpack[InclusionOptions]
) -> pd.DataFrame:
    """Tabulate the tie rate along each term, with nothing adjusted for.

    Parameters
    ----------
    network : Network
        The ties and the attributes.
    covariates : str or iterable of str
        Terms, as in :func:`pcabm.fit`.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    DataFrame
        A row for each ``term`` and ``value``, with the number of ``pairs`` and their mean weight,
        the ``rate``. A term with many values has up to eight ranges, each shown by its mean. Above
        400,000 pairs, the number at each value is estimated from a sample.

    Raises
    ------
    CovariateError
        If a term cannot be built.
    FitError
        If no ties are left to count.

    Examples
    --------
    >>> import pcabm
    >>> rates = pcabm.tie_rates(pcabm.datasets.karate(), "same(club)")
    >>> rates["pairs"].tolist(), rates["rate"].round(2).tolist()
    ([289.0, 272.0], [0.09, 0.76])
    """
    problem = prepare(network, term_list(covariates), Inclusion(**inclusion)).problem
    rows = [
        (name, *row)
        for own in problem.relations.values() or [problem]
        for name, bins, values in zip(
            own.design.names, term_bins(own.design), own.tie_values, strict=True
        )
        for row in zip(
            bins.centres, bins.pairs, bins.totals(values, own.weights) / bins.pairs, strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["term", "value", "pairs", "rate"])


def rates_to_plot(network: Network, term: Term) -> pd.DataFrame:
    """One term's :func:`tie_rates`, or for a term by level, the ``rate`` of each ``level``.

    A reference level has no row in a fit, but has its place here.
    """
    leaves = [leaf for name, leaf in layer_networks(network).items() if term.applies_to(name)]
    # Only the last wave surely has one before it.
    network = leaves[-1 if network.waves else 0] if leaves else network
    term = parse_term(without_part(term), network)
    if not isinstance(term, ByLevel):
        return tie_rates(network, term.name, missing_pairs="omit")
    names = [term.name]
    if isinstance(term, Factor) and term.level is None:
        codes, levels = term.level_codes(network, np.flatnonzero(network.degree > 0))
        names = [
            spell(replace(term, level=levels[c]), network) for c in np.unique(codes[codes >= 0])
        ]
    rates = tie_rates(network, names, missing_pairs="omit").query("value > 0.5")
    # In factor(x), a pair with both of its nodes in the level counts twice.
    counted = rates["pairs"] * rates["value"].round()
    ties, pairs = (
        (counted * by).groupby(rates["term"], sort=False).sum() for by in (rates["rate"], 1)
    )
    return pd.DataFrame(
        {"level": [parse_term(t, network).level for t in ties.index], "rate": ties / pairs}
    )
