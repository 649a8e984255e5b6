"""Which of some terms can be fitted together in seconds, taking them in a given order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pcabm._text import listing, shorten
from pcabm.covariates.meaning import attribute_type
from pcabm.covariates.term import Term
from pcabm.errors import FitError, PCABMError
from pcabm.model.binding import MissingPairsError
from pcabm.model.design.kernels import TooManyProfilesError
from pcabm.model.fitting import fit
from pcabm.model.preparation import prepare
from pcabm.model.prepared import Prepared
from pcabm.model.settings import Inclusion
from pcabm.network import Network, built_in_attributes

_MOST_LOST = 1 / 3  # The terms together may leave out this share of the nodes with ties.
_ALIKE = 0.95  # A term repeats others that explain this share of its variance.
_SAMPLED = 20_000
# These bound the nanoseconds in the kernel's products for one Newton step: outright, and for each
# node and tie of a network that is slow to fit without any terms.
_MOST_WORK = 5e7
_MOST_WORK_EACH = 100
_AMPLE_TIES_EACH = 30
_QUICK_TIES = 500
TOO_FEW_TIES = (
    "There are too few ties for another term, and other attributes explain the ties better."
)
_SLOW = "With the other terms, its many distinct values would make the fit slow."
_GAPS = "Some pairs have no value for it. To use it, choose what should happen to those."
_NO_ESTIMATE = (
    "Its effect cannot be estimated: too few nodes differ in it, or the pairs with some of its "
    "values have no ties at all."
)


def pair_title(name: str) -> str:
    """What a pair covariate is called among the attributes, one of which may have its name."""
    return f"{name} (by pair)"


def titles_of(term: Term) -> list[str]:
    return [c if term.reads_attributes else pair_title(c) for c in term.columns]


@dataclass(frozen=True)
class Admission:
    """Admits terms to a model of up to ``most_rows`` coefficients."""

    network: Network
    most_rows: int
    _columns: dict[str, np.ndarray] = field(default_factory=dict)

    def choose(self, options: Mapping[str, Sequence[Term]]) -> tuple[list[Term], dict[str, str]]:
        """The first term of each attribute that can join, and the reasons where none can.

        Attributes that come after the model is full get neither.
        """
        # Estimating is the slow part, so it is done for each term only if it fails for them all.
        taken, reasons = self._in_turn(options, estimating=False)
        if taken and not _has_estimates(self._prepare(taken)):
            taken, reasons = self._in_turn(options, estimating=True)
        while taken and not self._allows_communities(taken):
            reasons[titles_of(taken.pop())[0]] = TOO_FEW_TIES
        return taken, reasons

    def _allows_communities(self, terms: list[Term]) -> bool:
        """With few ties, terms and communities together can run away. Trying is quick there."""
        if self.network.n_ties > min(_AMPLE_TIES_EACH * len(terms), _QUICK_TIES):
            return True
        try:
            with np.errstate(all="ignore"):
                for corrected in (False, True):
                    fit(self.network, [term.name for term in terms], degree_corrected=corrected)
        except FitError:
            return True  # The network is too small for two communities, whatever the terms.
        except PCABMError:
            return False
        return True

    def _in_turn(
        self, options: Mapping[str, Sequence[Term]], estimating: bool
    ) -> tuple[list[Term], dict[str, str]]:
        taken: list[Term] = []
        reasons, rows = {}, 0
        for name, terms in options.items():
            if rows >= self.most_rows:
                break
            if not terms:
                reasons[name] = (
                    "No term suits it: it only says which mode a node is in, or it has too many "
                    "categories."
                )
            elif terms[0].reads_attributes and (twin := self._twin(name, taken)):
                reasons[name] = twin
                continue
            for term in terms:
                outcome = self._joined(taken, term, estimating)
                if isinstance(outcome, str):
                    reasons.setdefault(name, outcome)
                    continue
                reasons.pop(name, None)
                taken, rows = [*taken, term], len(outcome.covariates)
                break
        return taken, reasons

    def _prepare(self, terms: Sequence[Term]) -> Prepared:
        return prepare(self.network, [term.name for term in terms], Inclusion(), True)

    def _joined(self, taken: list[Term], term: Term, estimating: bool) -> Prepared | str:
        """The model with one more term, or the reason against it."""
        network = self.network
        tied = int((network.degree > 0).sum())
        try:
            prepared = self._prepare([*taken, term])
            cost = prepared.plain.kernel_cost
        except TooManyProfilesError:
            return _SLOW
        except MissingPairsError:
            return _GAPS
        except PCABMError as error:
            return str(error)
        if (lost := tied - len(prepared.kept)) > _MOST_LOST * tied:
            return (
                f"With it, missing values would leave out {lost:,} of {tied:,} nodes. To use it, "
                "fill in the median."
            )
        design = prepared.plain.design
        pairwise = design.p - len(design.additive)
        work = cost * (pairwise + 1) * (pairwise + 2) / 2
        if work > max(_MOST_WORK, _MOST_WORK_EACH * (tied + network.n_ties)):
            return _SLOW
        if repeated := _explained_by(prepared, term):
            return _repeats(repeated)
        return _NO_ESTIMATE if estimating and not _has_estimates(prepared) else prepared

    def _twin(self, attribute: str, taken: list[Term]) -> str | None:
        """Says so if the attribute is another one, or the degree, recoded or in other units."""
        network, own = self.network, self._ranks(attribute)
        counted = [name for name in built_in_attributes(network) if name not in network.nodes]
        used = [column for term in taken if term.reads_attributes for column in term.columns]
        for other in [*used, *counted]:
            both = ~np.isnan(own) & ~np.isnan(self._ranks(other))
            a, b = own[both], self._ranks(other)[both]
            # A few values agree by chance.
            if len(a) < max(10, np.isfinite(own).sum() / 2) or np.ptp(a) == 0 or np.ptp(b) == 0:
                continue
            numbers = {attribute_type(network.attribute(c)) for c in (attribute, other)}
            levels = {len(pd.unique(values)) for values in (a, b, a * 4 * (len(own) + 1) + b)}
            recoded = len(levels) == 1 and max(levels) <= len(a) / 2
            if recoded or (numbers == {"number"} and np.corrcoef(a, b)[0, 1] ** 2 > _ALIKE):
                if other in used:
                    return _repeats([other])
                return f"It repeats the nodes' {other}, which comes from the ties themselves."
        return None

    def _ranks(self, attribute: str) -> np.ndarray:
        """The ranks of the values of the nodes with ties, which for text are in no order."""
        if attribute not in self._columns:
            column = self.network.attribute(attribute)[self.network.degree.to_numpy() > 0]
            if attribute_type(column) == "category":
                column = pd.Series(pd.factorize(column)[0]).where(column.notna().to_numpy())
            self._columns[attribute] = column.rank().to_numpy(dtype=float, na_value=np.nan)
        return self._columns[attribute]


def _repeats(attributes: list[str]) -> str:
    names = listing(map(shorten, attributes))
    return f"It repeats {names}" + ("" if names.endswith("…") else ".")


def _explained_by(prepared: Prepared, term: Term) -> list[str]:
    """The attributes of the earlier terms from which the last all but follows, if it does."""
    problem, is_own = prepared.plain, np.array(prepared.sources) == term.name
    if is_own.all():
        return []
    # The ties are added since two rare matches may differ on them and on few other pairs.
    step = -(-len(problem.weights) // _SAMPLED)
    sample = problem.dyads.sample(_SAMPLED, np.random.default_rng(0))
    pairs = (np.append(ends, ties[::step]) for ends, ties in zip(sample, problem.ties, strict=True))
    values = problem.design.values(*pairs)
    values -= values.mean(axis=1, keepdims=True)
    values /= np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-9)
    earlier = values[~is_own]
    for shared in values[is_own] @ earlier.T:
        weights = np.linalg.lstsq(earlier @ earlier.T, shared, rcond=None)[0]
        if weights @ shared > _ALIKE:
            main = np.flatnonzero(np.abs(weights) > 0.2 * np.abs(weights).max())
            return list(dict.fromkeys(c for a in main for c in problem.design.terms[a].columns))
    return []


def _has_estimates(prepared: Prepared) -> bool:
    """Whether every term has a finite estimate of its own, with degree correction and without."""
    try:
        with np.errstate(all="ignore"):  # An estimate that runs away may overflow.
            return all(s.converged and s.estimable.all() for s in prepared.two_step())
    except PCABMError:
        return False
