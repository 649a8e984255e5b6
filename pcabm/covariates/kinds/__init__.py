"""The kinds of term. A new kind is one class, and one entry in ``KINDS``."""

from pcabm.covariates.kinds.categorical import Both, Same
from pcabm.covariates.kinds.directed import Higher, Receiver, Sender
from pcabm.covariates.kinds.distance import LogDistance
from pcabm.covariates.kinds.given import LogPair, Offset, Pair
from pcabm.covariates.kinds.levels import Factor
from pcabm.covariates.kinds.mixing import Mixing
from pcabm.covariates.kinds.numeric import AbsDiff, LogSum, SqDiff, Sum
from pcabm.covariates.term import Term

KINDS: dict[str, type[Term]] = {
    kind.kind: kind
    for kind in (
        *(Same, Both, Factor, AbsDiff, SqDiff, LogSum, Sum, LogDistance),
        *(Pair, LogPair, Offset),
        *(Sender, Receiver, Higher, Mixing),
    )
}
