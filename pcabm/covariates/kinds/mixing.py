"""How the levels of an attribute tie to one another, as one term."""

from __future__ import annotations

import numpy as np

from pcabm._limits import MAX_COMMUNITIES
from pcabm.covariates.kinds.categorical import Categorical
from pcabm.covariates.term import Covariate
from pcabm.covariates.wording import Scale
from pcabm.errors import CovariateError
from pcabm.network import Network, form_of
from pcabm.network_views import count_pairs_by_class


class Mixing(Categorical):
    """The log of the observed tie rate from the one node's level to the other's.

    Layers adjust for it where "same community" cannot describe what was found: among more than two
    communities, with direction, and between two modes.
    """

    kind = "mixing"
    title = "The tie rate between levels"
    phrase = "tie rate between levels of {x}"
    is_indicator = False
    is_centred = True
    formula = r"\log \text{rate}(x_i, x_j)"

    @property
    def question(self) -> str:
        return f"How much follows from which levels of {self.columns[0]} tie to which?"

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        change = f"Doubling the rate between two levels of {self.columns[0]}"
        return f"{change} {scale.multiplies(estimate * np.log(2))}"

    def is_from_ties(self, network: Network) -> bool:
        return True

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        codes = self.level_codes(network, kept)[0]
        second = form_of(network).take(kept).second
        codes = np.unique(codes if second is None else 2 * codes + second, return_inverse=True)[1]
        if (size := codes.max() + 1) > 2 * MAX_COMMUNITIES:
            raise CovariateError(f"{self.name} has {size:,} levels, which is too many. Merge some.")
        members = np.eye(size)[codes]
        ties = members.T @ (network.adjacency[kept][:, kept] @ members)
        pairs = np.maximum(count_pairs_by_class(network, codes, kept), 1)
        # Half a tie keeps the logarithm finite.
        table = np.log((ties + network.adjacency.data.mean() / 2) / pairs)
        # Levels that have no pairs, as in two classes, must not stretch the range.
        table = np.where(ties + pairs > 1, table, table[ties + pairs > 1].min(initial=0))
        bounds = table.min(), table.max()
        return Covariate(
            self, codes, lambda i, j: table[codes[i], codes[j]], *bounds, network.directed
        )
