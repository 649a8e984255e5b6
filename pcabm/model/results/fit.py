"""The result of a fit, and what can be asked of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pcabm._arguments import checked
from pcabm._text import some
from pcabm.errors import FitError
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.families.relations import ONE_AT_A_TIME
from pcabm.model.results import joint_tests
from pcabm.model.results.estimates import WaldTest
from pcabm.model.results.fitted import Fitted, RunnerUp, error_names_of, generator_of, prepare_again
from pcabm.model.results.prediction import expected_ties
from pcabm.model.results.summary import coefficient_table, summarise
from pcabm.model.results.tables import Estimate
from pcabm.model.results.views import k_of
from pcabm.model.settings import (
    spell_k,
    term_list,
)

__all__ = ["Fit", "RunnerUp"]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Fitted):
    """A fitted model, as :func:`pcabm.fit` returns it.

    Attributes
    ----------
    network : Network
        The network as it was given, with any nodes that the fit left out.
    settings : Settings
        What was asked for.
    labels : Series
        Each node's community, from 1 by falling size. It is missing for a node left out. With two
        modes, the second mode's communities are numbered on from the first's, and so are each
        group's from those of the group before.
    memberships : DataFrame
        For each fitted node, the probability of each community. With ``method="search"`` or the
        paper's methods, it takes all the other nodes as rightly placed.
    activity : Series, DataFrame or None
        With degree correction, each fitted node's θ. It averages 1 over the tied nodes of each
        community, and takes in the effects of additive terms. With direction, it has a
        ``sending`` and a ``receiving`` column.
    block_rates : DataFrame
        The expected weight of a pair whose covariates are all 0, and whose activities are 1; in
        the logit model, its odds of a tie, and in the hurdle model its chance of one. Rows are
        the senders' or the first mode's communities. It is NaN between two groups. With several
        relations, this, ``relative_rates`` and ``activity`` are of one; :attr:`relations` has all.
    relative_rates : DataFrame
        The ties observed in each block, over those expected without communities. In the hurdle
        model, that is multiplied by the same ratio of their amounts.
    log_likelihood : float
        It is complete and at its maximum given the labels, so any fits of the same ties compare.
    gain : float
        How much of it the communities add.
    evidence : float
        The log odds on this many communities against none, summed over the partitions near these.
        K is chosen by it. A fit saved by release 0.2 has the evidence of its one partition, and one
        saved by release 0.1 has NaN.
    icl : float
        The log-likelihood less a penalty for each parameter. Nothing is chosen by it.
    dispersion : float
        Pearson's χ² per degree of freedom, which is about 1 for Poisson counts.
    n_ties : int
        The number of ties fitted.
    runners_up : tuple
        Distinct near-best partitions, the likeliest first.
    names : dict
        The names given to communities by :meth:`with_names`. :func:`pcabm.describe` proposes one
        for each of the others.
    """

    @checked
    def with_errors(self, errors: ErrorKind) -> Fit:
        """Change the kind of standard error. Nothing is refitted.

        Parameters
        ----------
        errors : {"poisson", "robust", "node", "two-way"}
            As in :func:`pcabm.fit`.

        Returns
        -------
        Fit
            A copy, whose tables, tests and notes use that kind.

        Raises
        ------
        FitError
            If the fit was saved by a release that lacked that kind.
        """
        if errors not in error_names_of(self):
            raise FitError(
                "This fit was saved before pcabm had two-way clustered errors. Fit the model again "
                "to get them."
            )
        return replace(self, settings=replace(self.settings, errors=errors))

    @checked
    def with_names(self, names: Mapping[int, str]) -> Fit:
        """The same fit with names for some communities, which figures, tables and projects keep.

        Parameters
        ----------
        names : mapping
            By community. Earlier names of other communities stay, and a blank one is taken away.

        Returns
        -------
        Fit
            A copy, with these in its ``names``.

        Raises
        ------
        FitError
            If there is no such community, or two would have the same name.
        """
        if unknown := [c for c in names if c not in self.memberships.columns]:
            raise FitError(f"There is no community {some(unknown)}. They run from 1 to {self.k}.")
        tidied = {int(c): " ".join(name.split()) for c, name in {**self.names, **names}.items()}
        given = {c: name for c, name in sorted(tidied.items()) if name}
        if repeated := [name for name, uses in Counter(given.values()).items() if uses > 1]:
            raise FitError(
                f"Two communities would be called {some(repeated)}. Give each a name of its own."
            )
        return replace(self, names=given)

    @checked
    def cov_params(self, estimate: Estimate = "joint") -> pd.DataFrame:
        """The covariance of the estimates, under the fit's kind of standard error.

        Parameters
        ----------
        estimate : {"joint", "two-step"}, default "joint"
            Which table's rows.

        Returns
        -------
        DataFrame
            By term. Between a term in :attr:`absorbed_by_activity` and one that is not, it is NaN,
            because the two come from different fits.
        """
        return coefficient_table(self, estimate).estimates.covariance(self.errors)

    @checked
    def conf_int(self, alpha: float = 0.05, estimate: Estimate = "joint") -> pd.DataFrame:
        """Confidence intervals at any level.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the level, so 0.01 gives 99% intervals.
        estimate : {"joint", "two-step"}, default "joint"
            Which table's rows.

        Returns
        -------
        DataFrame
            ``ci_low`` and ``ci_high``, by term.

        Raises
        ------
        FitError
            If ``alpha`` is not between 0 and 1.
        """
        if not 0 < alpha < 1:
            raise FitError(f"alpha must lie between 0 and 1, as 0.05 does for 95%, not {alpha:g}.")
        table = coefficient_table(self, estimate).estimates.table(self.errors, alpha=alpha)
        return table[["ci_low", "ci_high"]]

    @checked
    def wald_test(self, terms: Iterable[str], estimate: Estimate = "joint") -> WaldTest:
        """Test that several coefficients are all 0, such as those of the levels of one attribute.

        Parameters
        ----------
        terms : str or iterable of str
            Rows of the table, or terms such as ``"factor(office)"`` that stand for several.
        estimate : {"joint", "two-step"}, default "joint"
            Which table's rows.

        Returns
        -------
        WaldTest
            With its ``statistic``, ``df`` and ``p_value``. Rows without an estimate are left out.

        Raises
        ------
        CovariateError
            If a term is not in the model, none has an estimate, or the rows have no joint
            covariance.
        """
        estimates = coefficient_table(self, estimate).estimates
        return joint_tests.wald_test(self.network, estimates, term_list(terms), self.errors)

    @checked
    def predict(self, pairs: pd.DataFrame | Iterable[Any]) -> pd.Series:
        """The expected weight of given pairs; in the logit model, their probability of a tie.

        Parameters
        ----------
        pairs : iterable of (ID, ID), or DataFrame with two columns
            With direction, the sender comes first. A pair whose tie is unknown may be asked for.

        Returns
        -------
        Series
            By pair. It is NaN for a pair that can have no tie, lacks a covariate's value, or has a
            node that the fit left out.

        Raises
        ------
        DataError
            If the network has no such node, or an item is not a pair.
        FitError
            If there are several relations. Ask one of :attr:`relations` instead.
        """
        if self._relations:
            raise FitError(ONE_AT_A_TIME)
        prepared, needed = prepare_again(self), self.settings.missing_pairs == "omit"
        return expected_ties(self.network, prepared, generator_of(self, prepared), pairs, needed)

    @checked
    def summary(self, *, notes: bool = True) -> str:
        """Describe the fit in plain text.

        Parameters
        ----------
        notes : bool, default True
            End with the fit's :attr:`notes`.

        Returns
        -------
        str
            The model, the communities' sizes and both tables of coefficients, ready to print.
        """
        return summarise(self, self.notes if notes else [])

    def __repr__(self) -> str:
        return f"<Fit: K = {spell_k(k_of(self))}, log-likelihood {self.log_likelihood:,.1f}>"
