"""How long a fit will take, and which attributes to round to make it quicker."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pcabm.covariates.spelling import parse_term
from pcabm.model.automatic import resolved
from pcabm.model.design.kernels import TooManyProfilesError
from pcabm.model.preparation import prepare_for
from pcabm.model.settings import Settings
from pcabm.network import Network

_ROUNDED_VALUES = 50
# A large network's fit takes about so many sweeps and Newton steps.
_SWEEPS = 150
_STEPS = 20
# A ladder takes about as long as five fits at this K.
_LADDER_AS_K = 10
_LADDER_TRIALS = 5
_GROUP_SECONDS = 0.2


@dataclass(frozen=True)
class Cost:
    """Rough ``seconds`` (infinite past the limits), and a rounding step for each fine attribute."""

    seconds: float
    rounding: dict[str, float]


def estimate_cost(network: Network, settings: Settings) -> Cost:
    try:
        chosen = replace(settings, family=resolved(settings, network))
        problem = prepare_for(network, chosen).problem
        kernel_cost = problem.kernel_cost
        k = (
            _LADDER_AS_K
            if settings.k == "auto"
            else int(np.sum(settings.k) * (1 + (network.two_mode and isinstance(settings.k, int))))
        )
        sweep = problem.design.n * (30 + 10 * k + k * k / 5) + 2 * len(problem.weights)
        sweeps = _SWEEPS * (_LADDER_TRIALS if settings.k == "auto" else 1)
        each = sweep * len(problem.components) + kernel_cost / 2
        seconds = settings.effort * (sweeps * each + _STEPS * problem.solve_cost) / 1e9
        if problem.dyads.is_grouped:
            seconds += _GROUP_SECONDS * problem.dyads.n_modes * len(problem.components)
        if kernel_cost < 100 * problem.n:
            return Cost(seconds, {})
    except TooManyProfilesError:
        seconds = math.inf
    terms = [parse_term(text, network) for text in settings.covariates]
    factors = [factor for term in terms for factor in term.factors]
    columns = {c for t in factors if t.needs_numbers and not t.is_additive for c in t.columns}
    fine = [
        c for c in network.nodes if c in columns and network.nodes[c].nunique() > _ROUNDED_VALUES
    ]
    return Cost(seconds, {name: _step(network.numbers(name)) for name in fine})


def _step(values: np.ndarray) -> float:
    """1, 2 or 5 times a power of ten, that leaves about fifty values over the bulk of the data."""
    low, high = np.nanquantile(values, [0.01, 0.99])
    rough = ((high - low) or np.nanmax(values) - np.nanmin(values)) / _ROUNDED_VALUES
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
