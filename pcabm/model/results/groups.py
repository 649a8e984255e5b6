"""Each group's own estimates, and whether they differ by more than chance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pcabm._progress import Progress
from pcabm._text import listing
from pcabm.errors import PCABMError
from pcabm.graph.observation import group_codes
from pcabm.model.estimation.coefficients import joint
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.labels import compact
from pcabm.model.prepared import Prepared, TwoStep
from pcabm.model.results.estimates import Estimates
from pcabm.model.results.pooling import pooled_estimates
from pcabm.model.search.groups import groups_of
from pcabm.network import Network

# The groups are said to differ in a term at this level, after Bonferroni's correction.
_LEVEL = 0.05
_ROUGH = 1e-3  # This is in log-likelihood, with weights that average 1.


def group_names(network: Network, prepared: Prepared) -> list[object]:
    """Those of the groups that take part, in their order."""
    assert network.groups is not None
    return list(group_codes(network.groups.iloc[prepared.kept])[1])


def own_estimates(
    network: Network, prepared: Prepared, labels: np.ndarray, unbiased: bool, progress: Progress
) -> dict[int, Estimates]:
    """By the place of the group among the network's, its estimates given its communities."""
    if not (prepared.plain.dyads.is_grouped and prepared.plain.design.p):
        return {}
    assert network.groups is not None
    codes, labels = group_codes(network.groups)[0], prepared.spread_labels(labels)
    found, groups = {}, groups_of(prepared.plain)
    for done, (nodes, plain) in enumerate(groups):
        progress(done / len(groups), "Estimating each group's own coefficients")
        own = prepared.with_problem(plain, prepared.kept[nodes])
        # A group can be too small for so many terms, and then has no rows.
        with suppress(PCABMError), np.errstate(all="ignore"):
            estimates = _given(own, compact(labels[nodes][own.active])[1], unbiased)
            found[int(codes[own.kept[0]])] = estimates.take(~plain.design.fixed)
    return found


def _given(prepared: Prepared, labels: np.ndarray, unbiased: bool) -> Estimates:
    problem = prepared.problem
    base = TwoStep(
        *(
            one.solve(
                one.dyads.modes,
                one.design.exposure(np.zeros(one.design.p)),
                _ROUGH * one.typical_weight,
            )
            for one in (problem, prepared.plain)
        )
    )
    start = problem.design.exposure(np.where(base.own.estimable, base.own.gamma, 0))
    solution = joint(problem, labels, start)
    estimator = problem.unbiased(solution) if unbiased and problem.design.p else problem
    found = pooled_estimates(prepared, estimator, solution, base, None)
    # Only a term that any activities absorb is borrowed, and not one that this group lacks.
    additive = {prepared.plain.design.names[a] for a in prepared.plain.design.additive}
    lacking = dict.fromkeys(set(found.borrowed) - additive, "has no estimate in this group.")
    return replace(found, not_estimable={**found.not_estimable, **lacking})


def table_by_group(
    network: Network, by_group: Mapping[int, Estimates], errors: ErrorKind, ratio: str
) -> pd.DataFrame:
    assert network.groups is not None
    levels = group_codes(network.groups)[1]
    tables = {levels[at]: own.table(errors, ratio) for at, own in by_group.items()}
    for table in tables.values():
        table.attrs = {}
    return pd.concat(tables, names=["group", "term"])


def differences(
    terms: tuple[str, ...], by_group: Mapping[int, Estimates], errors: ErrorKind
) -> pd.DataFrame:
    """Cochran's Q for each term, and DerSimonian and Laird's (1986) spread of the true effects.

    A small group's own sandwich is too noisy to weight it by. So the groups have the model's
    variances, times the factor by which the chosen errors exceed those in all of them together.
    """
    cells: dict[str, list[tuple[float, ...]]] = {term: [] for term in terms}
    for own in by_group.values():
        columns = own.values, own.std_errors("poisson") ** 2, own.std_errors(errors) ** 2
        for term, *row in zip(own.terms, *columns, strict=True):
            if term in cells and term not in own.not_estimable and row[1] > 0:
                cells[term].append(tuple(row))
    rows = {}
    for term, found in cells.items():
        if len(found) > 1:
            values, model, chosen = np.array(found).T
            weights = 1 / model / np.average(chosen / model, weights=1 / model)
            q, df = (
                weights @ np.square(values - np.average(values, weights=weights)),
                len(found) - 1,
            )
            spread = max(q - df, 0) / (weights.sum() - weights @ weights / weights.sum())
            rows[term] = len(found), q, df, chdtrc(df, q), np.sqrt(spread)
    headings = ["groups", "statistic", "df", "p_value", "spread"]
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="term", dtype="str"), headings
    )


def differing(table: pd.DataFrame) -> list[str]:
    """The terms in which the groups differ, with Bonferroni's correction for their number."""
    return list(table.index[table["p_value"] * len(table) < _LEVEL])


def on_differences(table: pd.DataFrame, errors: ErrorKind) -> Iterator[str]:
    if terms := differing(table):
        allowed = (
            "The model's own standard errors don't allow for that, so use node-clustered errors."
            if errors == "poisson"
            else "The standard errors allow for that."
        )
        yield (
            f"The groups differ in the effect of {listing(terms)} by more than chance, so the "
            f"pooled estimate is an average that no one group need have. {allowed}"
        )
