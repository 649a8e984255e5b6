"""Can these p-values be trusted? Add attributes that mean nothing, and count their stars."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from pcabm._arguments import checked
from pcabm._progress import Progress, silent
from pcabm._text import listing, unused_name
from pcabm.analysis.parallel import run_each, seeds
from pcabm.covariates.kinds import AbsDiff, LogSum, Same
from pcabm.covariates.spelling import spell
from pcabm.covariates.term import Term
from pcabm.errors import FitError, PCABMError
from pcabm.model.estimation.wording import ERROR_NAMES
from pcabm.model.fitting import refit, with_correction
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import part_names_of, wording_of
from pcabm.model.settings import Settings, whole_number
from pcabm.network import Network

LEVEL = 0.05
_BEYOND_CHANCE = 0.03  # Sound p-values are wrongly blamed this often, over all the kinds together.
_IN_LINE = 1.5 * LEVEL  # A rate that is further above the level is not called in line with it.
_MINORITY = 0.25  # Groups of equal size would be an easier test than real attributes are.
_RANKS = 5  # Few values keep the kernel small.
KINDS = (Same.kind, AbsDiff.kind, LogSum.kind)
_MADE_UP = dict(zip(KINDS, ("group", "rank", "amount"), strict=True))


@dataclass(frozen=True, eq=False)
class Placebo:
    """What :func:`placebo_test` found.

    Attributes
    ----------
    p_values : DataFrame
        By draw, the joint p-value of each made-up term. It is missing where there was no estimate.
    settings : Settings
        Those of the fit that was tested.
    """

    p_values: pd.DataFrame
    settings: Settings

    @property
    def table(self) -> pd.DataFrame:
        """How often each kind of term was significant.

        It has the ``draws``, how many were ``significant`` at p < 0.05, that as a ``rate``, and
        whether it is ``too_often`` to be chance.
        """
        draws, significant = self.p_values.count(), (self.p_values < LEVEL).sum()
        return pd.DataFrame(
            {
                "draws": draws,
                "significant": significant,
                "rate": significant / draws,
                "too_often": bdtrc(significant - 1, draws, LEVEL) < _BEYOND_CHANCE / len(draws),
            }
        )

    @property
    def passed(self) -> bool:
        """Whether no kind of term was significant too often."""
        return not self.table["too_often"].any()

    @property
    def verdict(self) -> str:
        """The answer, in a sentence or two."""
        table = self.table
        if placebo_outcome(self) is None:
            return (
                "This check cannot settle it. Made-up attributes, which mean nothing, had p < 0.05 "
                f"in up to {table['rate'].max():.0%} of {len(self.p_values):,} draws. That is "
                "above the 5% expected, but chance can do that in so few draws. Be wary of a "
                "p-value that is only just below 0.05."
            )
        if self.passed:
            return (
                "These p-values hold up. Made-up attributes, which mean nothing, had p < 0.05 in "
                f"at most {table['rate'].max():.0%} of {len(self.p_values):,} draws. That is in "
                "line with the 5% expected by chance."
            )
        rates = (
            f"{row['rate']:.0%} for a made-up {_MADE_UP[str(kind).split()[-1]]} ({kind})"
            for kind, row in table[table["too_often"]].iterrows()
        )
        advice = "Use degree correction."
        if self.settings.degree_corrected:
            advice = f"Use {ERROR_NAMES['node']} errors."
            if self.settings.errors == "node":
                advice = "Rely only on p-values far below 0.05."
        return (
            "Don't trust these p-values. Made-up attributes mean nothing, so they should have "
            f"p < 0.05 in only 5% of draws, but the share was {listing(rates)}. {advice}"
        )


@checked
def placebo_test(
    fit: Fit,
    *,
    degree_corrected: bool | None = None,
    draws: int = 100,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: Progress = silent,
) -> Placebo:
    """Add made-up attributes to a fit's network, refit, and see how often they are significant.

    Each draw gives every node a random group, rank and amount, and adds a ``same``, an ``absdiff``
    and a ``logsum`` term for them. The communities are refitted too, starting from the fit's.

    Parameters
    ----------
    fit : Fit
        Its model and its kind of standard error are tested.
    degree_corrected : bool, optional
        Test the model with or without degree correction instead. By default, the fit's own.
    draws : int, default 100
        How many times to make up the attributes.
    seed : int, default 0
        The same seed gives the same result.
    n_jobs : int, optional
        The number of workers, which changes no result. By default, joblib's setting.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.

    Returns
    -------
    Placebo
        With whether the test was ``passed``, a ``table`` of false alarms, and a ``verdict``.

    Raises
    ------
    FitError
        If a made-up term has no estimate in most of the draws, there are fewer than 10 ``draws``,
        ``seed`` is negative, or ``n_jobs`` is 0.

    Examples
    --------
    >>> import pcabm
    >>> hubs = pcabm.fit(pcabm.datasets.les_miserables())
    >>> pcabm.placebo_test(hubs, draws=20).passed
    False
    """
    draws, fit = whole_number("draws", draws, 10), with_correction(fit, degree_corrected)
    outcomes = run_each(partial(_p_values, fit), seeds(seed, draws), n_jobs, progress, "Draw")
    index = pd.RangeIndex(1, draws + 1, name="draw")
    columns = pd.Index(_in_each_part(fit, KINDS), name="kind")
    rows = [[np.nan] * len(columns) if isinstance(o, str) else o for o in outcomes]
    p_values = pd.DataFrame(rows, index, columns)
    if 2 * p_values.count().min() < draws:
        reasons = (outcome for outcome in outcomes if isinstance(outcome, str))
        raise FitError(
            "The p-values cannot be tested: in most draws a made-up attribute has no estimate. "
            + next(
                reasons, "The network has too few ties for this model. Lower K, or remove terms."
            )
        )
    return Placebo(p_values, fit.settings)


def with_placebos(network: Network, seed: int) -> tuple[Network, list[str]]:
    """The network with three attributes drawn at random, and a term for each."""
    rng, n = np.random.default_rng(seed), network.n_nodes
    made_up: list[tuple[type[Term], str, np.ndarray]] = [
        (Same, "made-up group", (rng.permutation(n) < _MINORITY * n).astype(int)),
        (AbsDiff, "made-up rank", rng.integers(_RANKS, size=n)),
        (LogSum, "made-up amount", rng.lognormal(size=n)),
    ]
    columns = {unused_name(name, network.nodes.columns): values for _, name, values in made_up}
    network = replace(network, nodes=network.nodes.assign(**columns))
    terms = (kind((name,)) for (kind, _, _), name in zip(made_up, columns, strict=True))
    return network, [spell(term, network) for term in terms]


def _p_values(fit: Fit, seed: int, progress: Progress) -> list[float] | str:
    """Those of the made-up terms, or the reason why there are none."""
    network, terms = with_placebos(fit.network, seed)
    try:
        table = refit(fit, network, [*fit.settings.covariates, *terms], progress).coefficients
    except PCABMError as error:
        return str(error)
    return list(table["p_value"].reindex(_in_each_part(fit, terms)))


def _in_each_part(fit: Fit, names: Sequence[str]) -> list[str]:
    if fit.relations:
        return [
            f"{n}: {row}" for n, own in fit.relations.items() for row in _in_each_part(own, names)
        ]
    if not wording_of(fit).part_scales:
        return list(names)
    return [f"{part}: {name}" for part in part_names_of(fit) for name in names]


def placebo_outcome(placebo: Placebo) -> bool | None:
    """Like ``passed``, but None for a rate that is high and yet could be chance."""
    if not placebo.passed:
        return False
    return True if round(placebo.table["rate"].max(), 9) <= round(_IN_LINE, 9) else None
