"""Tests of several rows of a coefficient table at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

from pcabm._text import listing, suggest
from pcabm.covariates.spelling import parse_term, without_part
from pcabm.errors import CovariateError
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.results.estimates import Estimates, WaldTest
from pcabm.model.results.tables import p_text, stars
from pcabm.network import Network


def _rows(network: Network, estimates: Estimates, text: str) -> list[str]:
    """The rows that a term stands for."""
    wanted = parse_term(text, network)
    parsed = {name: parse_term(name, network) for name in estimates.terms}
    rows = [name for name, term in parsed.items() if wanted.stands_for(term)]
    if not rows:
        raise CovariateError(f"{text} is not in the model. {suggest(text, estimates.terms)}")
    return rows


def wald_test(
    network: Network, estimates: Estimates, terms: Sequence[str], errors: ErrorKind
) -> WaldTest:
    """See :meth:`pcabm.Fit.wald_test`."""
    named = dict.fromkeys(row for text in terms for row in _rows(network, estimates, text))
    rows = [row for row in named if row not in estimates.not_estimable]
    if not rows:
        raise CovariateError("There is nothing to test. Give a term that has an estimate.")
    covariance = estimates.covariance(errors).loc[rows, rows]
    if covariance.isna().any(axis=None):
        raise CovariateError(
            f"{listing(rows)} cannot be tested together, because their estimates come from "
            "different models or have different kinds of standard error. Test them separately."
        )
    return estimates.wald(list(map(estimates.terms.index, rows)), covariance.to_numpy(), errors)


def sentences(
    network: Network, estimates: Estimates, terms: Sequence[str], errors: ErrorKind
) -> Iterator[str]:
    """The outcome for each of the terms that has several rows."""
    rows = (parse_term(name, network) for name in estimates.terms)
    for (relation, part), given in product(
        dict.fromkeys((r.relation, r.part) for r in rows), terms
    ):
        if not (term := parse_term(given, network)).applies_to(relation or ""):
            continue
        text = ": ".join(filter(None, (relation, term.part or part, without_part(term))))
        with suppress(CovariateError):
            if parse_term(text, network).is_control(network):
                continue
            if (test := wald_test(network, estimates, [text], errors)).df > 1:
                p_value = f"p = {p_text(test.p_value)}".replace("= <", "<")
                outcome = f"χ² = {test.statistic:,.1f}, {p_value}"
                is_clear = bool(stars(test.p_value))
                meaning = "at least one does" if is_clear else "the data show no effect of any"
                yield (
                    f"Testing whether any of the {test.df} rows of {text} has an effect gives "
                    f"{outcome}, so {meaning}."
                )
