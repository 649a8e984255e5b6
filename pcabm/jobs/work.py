"""Jobs that are more than one call of the library, so that the server is left little to do."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, Literal, NamedTuple

import pcabm
from pcabm._progress import Progress
from pcabm.analysis.ladder import Ladder
from pcabm.model.results.fit import Fit
from pcabm.model.settings import ErrorKind, Settings
from pcabm.network import Network

_OF_ONE_FIT = "k", "method"


class Fitted(NamedTuple):
    fit: Fit
    ladder: Ladder | None = None


def fit(network: Network, settings: Settings, progress: Progress) -> Fitted:
    if (settings.k, settings.method) != ("auto", "search"):
        return Fitted(pcabm.fit(network, **asdict(settings), progress=progress))
    # The same fit, by way of its ladder, which is then ready to be looked at.
    options = {name: value for name, value in asdict(settings).items() if name not in _OF_ONE_FIT}
    found = pcabm.ladder(network, **options, progress=progress)
    return Fitted(found.fit(), found)


def described_ladder(*arguments: Any, **options: Any) -> Ladder:
    found = pcabm.ladder(*arguments, **options)
    _ = found.descriptions
    return found


def level(
    ladder: Ladder, k: int | Literal["auto"], errors: ErrorKind, progress: Progress
) -> Fitted:
    progress(0.0, "Estimating")
    return Fitted(ladder.fit(k).with_errors(errors))
