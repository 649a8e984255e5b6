"""Jobs that are more than one call of the library, so that the server is left little to do."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import asdict
from typing import Any, Literal, NamedTuple

import pcabm
from pcabm._progress import Progress
from pcabm.analysis.portraits.describing import Portraits
from pcabm.analysis.selection.ladder import Ladder
from pcabm.covariates.defaults import node_names
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings
from pcabm.network import Network

_OF_ONE_FIT = "k", "method", "effort", "start"


class Fitted(NamedTuple):
    fit: Fit
    ladder: Ladder | None = None
    portraits: Portraits | None = None
    name_by: Hashable = None  # the attribute by which the portraits call the nodes


def fit(network: Network, settings: Settings, name_by: Hashable, progress: Progress) -> Fitted:
    """A fit, with those parts of its portraits that the page of results opens with."""
    is_usual = (settings.k, settings.method, settings.effort, settings.start) == (
        "auto",
        "posterior",
        1,
        None,
    )
    if is_usual and network.groups is None:
        # The same fit, by way of its ladder, which is then ready to be looked at.
        options = {key: value for key, value in asdict(settings).items() if key not in _OF_ONE_FIT}
        found = pcabm.ladder(network, **options, progress=progress)
        result = found.fit()
    else:
        found = None
        result = pcabm.fit(network, **asdict(settings), progress=progress)
    progress(1.0, "Describing the communities")
    portraits = Portraits(result, node_names(network, name_by))
    _ = portraits.names, portraits.verdict, portraits.doubtful, portraits.between
    return Fitted(result, found, portraits, name_by)


def described_ladder(*arguments: Any, **options: Any) -> Ladder:
    found = pcabm.ladder(*arguments, **options)
    _ = found.descriptions
    return found


def level(
    ladder: Ladder, k: int | Literal["auto"], errors: ErrorKind, progress: Progress
) -> Fitted:
    progress(0.0, "Estimating")
    return Fitted(ladder.fit(k).with_errors(errors))
