"""Whether yes-or-no ties are dense enough for the logit model to matter."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm.model.design.blocks import pair_counts
from pcabm.model.design.dyads import dyads_of
from pcabm.model.estimation.preparation import logit_obstacle
from pcabm.network import Network

# A 0/1 tie varies less than a count by its probability. Communities always raise the density that
# is seen, so they need more of it.
_DENSE, _DENSE_BLOCKS = 0.1, 0.25


def logit_proposal(network: Network, labels: pd.Series | None = None) -> str | None:
    """Why the logit model would suit the network, or these communities of it, if it would."""
    tied = network.degree.to_numpy() > 0
    if labels is not None:
        tied = tied & labels.notna().to_numpy()
    if not tied.any() or logit_obstacle(network, int(tied.sum())):
        return None
    part = network._keep(tied, "without ties")
    dyads = dyads_of(part._form, part.n_nodes)

    def density(groups: np.ndarray) -> float:
        """In the block of a typical tie."""
        k = groups.max() + 1
        ties = dyads.block_sums(groups, k, *dyads.entries(part.adjacency))
        return float(
            (ties**2 / np.maximum(pair_counts(dyads, groups, k), 1)).sum() / max(ties.sum(), 1)
        )

    if (share := density(dyads.modes)) >= _DENSE:
        where = "of all pairs are tied"
    elif labels is not None and (share := density(pd.factorize(labels[tied])[0])) >= _DENSE_BLOCKS:
        where = "of the pairs are tied in the parts of the network that hold most of the ties"
    else:
        return None
    return (
        f"These ties are yes or no, and {share:.0%} {where}. That is too dense for the usual "
        "model, which treats ties as counts. Use the logit model, which finds communities more "
        "reliably in such networks and gives odds ratios."
    )
