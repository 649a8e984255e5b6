"""Layers of community structure: adjust for one, and look for the next."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._progress import Progress, nth, silent, stage
from pcabm._threads import one_blas_thread
from pcabm.analysis.agreement import agreement
from pcabm.analysis.explore.chance import ERROR_RATE, chance_test, layer_gain
from pcabm.analysis.parallel import seeds
from pcabm.analysis.verdict import describe_communities
from pcabm.covariates.kinds.categorical import Same
from pcabm.covariates.kinds.mixing import Mixing
from pcabm.covariates.spelling import spell
from pcabm.errors import PCABMError
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.fitting import fit
from pcabm.model.results.cautions import AS_SIMULATED, DOUBTS
from pcabm.model.results.fit import Fit
from pcabm.model.results.views import is_divided
from pcabm.model.settings import (
    CommunityCount,
    Family,
    InclusionOptions,
    community_count,
    term_list,
    whole_number,
)
from pcabm.model.starts import Start
from pcabm.network import Network

_COLUMNS = ["gain", "chance_gain", "p_value", "real", "description", "simulations"]
_FITTING_SHARE = 0.2
_ECHO = 0.5  # A layer whose ARI with an earlier one is above this mostly repeats it.


@dataclass(frozen=True, eq=False)
class Layers(Sequence[Fit]):
    """The fits of :func:`peel`, as a sequence with the first layer first.

    Attributes
    ----------
    fits : tuple of Fit
        The fit of each layer.
    table : pandas.DataFrame
        By layer: the ``gain`` from its communities; the largest ``chance_gain`` in networks
        simulated without them; the ``p_value``; whether the layer is ``real``; its
        ``description``; and the number of ``simulations``. Until a layer has been tested, its
        ``chance_gain`` and ``p_value`` are NaN.
    notes : list of str
        Why there are fewer layers than were asked for, or why they need degree correction.
    """

    fits: tuple[Fit, ...]
    table: pd.DataFrame
    notes: list[str]

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, index: Any) -> Any:
        return self.fits[index]

    @property
    def verdict(self) -> str:
        """How many of the layers are stronger than chance, in a sentence."""
        if self.table["p_value"].isna().any():
            return "The layers are still being tested against chance."
        real, beyond = int(self.table["real"].sum()), self.table["p_value"] <= ERROR_RATE
        are = "layer is" if real == 1 else f"{real} layers are"
        if real == len(self):
            more = "" if self.notes else "; there may be more"
            which = {1: "The layer is", 2: "Both layers are"}.get(real, f"All {are}")
            return f"{which} stronger than chance{more}."
        if not beyond.any():
            return "No layer is stronger than what the search finds in networks without one."
        sentence = f"The first {are} stronger than chance; the next is not."
        if not real:
            sentence = "The first layer is no stronger than chance."
        if beyond.sum() > real:
            sentence += " A later one is, but it rests on adjusting for groups that may be noise."
        return sentence


@checked
@one_blas_thread()
def peel(
    network: Network,
    covariates: Iterable[str] | None = (),
    k: CommunityCount = 2,
    layers: int = 3,
    *,
    degree_corrected: bool = False,
    family: Family = "poisson",
    seed: int = 0,
    errors: ErrorKind | None = None,
    simulations: int = 19,
    start: Start = None,
    n_jobs: int | None = None,
    progress: Progress = silent,
    on_layer: Callable[[Layers], None] | None = None,
    **inclusion: Unpack[InclusionOptions],
) -> Layers:
    """Fit; add "same community" as a covariate; fit again, layer after layer.

    With more than two communities, direction or two modes, that covariate is instead the tie rate
    between the communities.

    Each layer is then tested against networks that are drawn without it and searched too. It is
    called real if p ≤ 0.05 and so are all the layers before it. The search stops, with a note,
    at a layer that would mostly repeat an earlier one.

    Parameters
    ----------
    network, covariates, k, degree_corrected, family, seed, errors
        As in :func:`pcabm.fit`, for every layer.
    layers : int, default 3
        How many layers to look for.
    simulations : int, default 19
        How many networks a layer must be tested against to be called real. Fewer could never give
        p ≤ 0.05. A test stops as soon as it can no longer give that.
    start : str, Series, mapping or sequence of int, optional
        As in :func:`pcabm.fit`, for the first layer.
    n_jobs : int, optional
        The number of workers, which changes no result. By default, joblib's setting.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    on_layer : callable, optional
        Called with the layers so far: as each is found, and then as each is tested.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    Layers
        The fits, with a table of their tests.

    Raises
    ------
    CovariateError
        If a term cannot be built or has no estimate.
    DataError
        If ``start`` names no attribute of the nodes.
    FitError
        If a setting is wrong, or the first layer cannot be fitted.

    Examples
    --------
    >>> import pcabm
    >>> layers = pcabm.peel(pcabm.datasets.football(), k=2, layers=1)
    >>> layers.verdict
    'The layer is stronger than chance; there may be more.'
    """
    layers, terms = whole_number("layers", layers, 1), list(term_list(covariates))
    simulations = whole_number("simulations", simulations, round(1 / ERROR_RATE) - 1)
    k = community_count(k, least=2)
    report = on_layer or (lambda _: None)
    found = Layers((), pd.DataFrame(columns=_COLUMNS), [])
    for done in range(layers):
        label = f"Layer {done + 1}"
        try:
            result = fit(
                network,
                terms,
                k,
                degree_corrected=degree_corrected,
                family=family,
                seed=seed,
                errors=errors,
                start=None if done else start,
                progress=nth(stage(progress, 0, _FITTING_SHARE), done, layers, label),
                **inclusion,
            )
        except PCABMError as error:
            if not found:
                raise
            found = replace(found, notes=[f"{label} cannot be fitted. {error}"])
            break
        if repeated := _repeated(result, found):
            note = (
                f"The search stopped: {label.lower()} would mostly repeat layer {repeated}, even "
                "after adjusting for it."
            )
            found = replace(found, notes=[note])
            break
        report(found := _with_layer(found, result))
        if not is_divided(result):
            if done + 1 < layers:
                note = f"{label} has one community, so there is nothing more to adjust for."
                found = replace(found, notes=[note])
            break
        name = next(n for i in count(done + 1) if (n := f"layer {i}") not in network.nodes)
        network, term = adjusted_for(network, result, name)
        terms.append(term)

    found = replace(found, notes=[*found.notes, *filter(None, [found[0].activity_warning])])

    testing = stage(progress, _FITTING_SHARE, 1)
    for done, layer_seed in enumerate(seeds(seed, len(found))):
        table, number = found.table.copy(), done + 1
        chance = chance_test(
            found[done],
            found[done - 1] if done else None,
            table.loc[number, "gain"],
            simulations,
            layer_seed,
            n_jobs,
            stage(testing, done / len(found), number / len(found)),
            f"Layer {number}: simulation",
        )
        table.loc[number, ["chance_gain", "simulations", "p_value"]] = list(chance)
        table["real"] = (table["p_value"] <= ERROR_RATE).cummin()
        fits, layer = list(found), found[done]
        is_doubted = any(note in DOUBTS for note in layer._notes)
        if chance.p_value > ERROR_RATE and is_divided(layer) and not is_doubted:
            fits[done] = replace(layer, _notes=(*layer._notes, AS_SIMULATED))
        report(found := replace(found, fits=tuple(fits), table=table))
    return found


def adjusted_for(network: Network, found: Fit, name: str) -> tuple[Network, str]:
    """The network with a fit's communities as an attribute, and the term that takes them out."""
    network = network.with_attribute(name, found.labels.astype("str"), from_ties=True)
    # Of several communities, some pairs are closer than others, which "same" would leave in.
    kind = Mixing if network.directed or network.two_mode or found.k > 2 else Same
    return network, spell(kind((name,)), network)


def _repeated(layer: Fit, earlier: Sequence[Fit]) -> int | None:
    """The number of an earlier layer that has mostly the same communities."""
    aris = (agreement(layer.labels, other.labels).ari for other in earlier)
    return next((number for number, ari in enumerate(aris, 1) if ari > _ECHO), None)


def _with_layer(found: Layers, result: Fit) -> Layers:
    """The layers with one more, which is yet to be tested."""
    description = "These groups are no more than chance gives."
    if result.evidence > 0:
        description = describe_communities(result.labels, result.network)
    row = layer_gain(result), np.nan, np.nan, False, description, 0
    rows = [*found.table.itertuples(index=False, name=None), row]
    index = pd.RangeIndex(1, len(rows) + 1, name="layer")
    return Layers((*found, result), pd.DataFrame(rows, index, _COLUMNS), found.notes)


def layer_standing(layers: Layers, number: int) -> tuple[str, bool | None]:
    """A layer's badge, and whether it is good news. Its own p-value decides the words."""
    p_value, is_real = layers.table.loc[number, ["p_value", "real"]]
    if pd.isna(p_value):
        return "Not yet tested", None
    if p_value > ERROR_RATE:
        return "No stronger than chance", False
    return "Stronger than chance", True if is_real else None
