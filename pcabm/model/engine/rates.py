"""Drawing the block rates and their priors, and integrating them out.

Near its peak, any block's likelihood is that of some Poisson count. So one gamma posterior serves
every family: exactly for counts, and otherwise as closely as Laplace's method.
"""

from __future__ import annotations

import math

import numpy as np

from pcabm.model.engine.arrays import Labels, Layers, Rates, Scratch
from pcabm.model.engine.compiling import compiled, inner
from pcabm.model.engine.priors import (
    EVENNESS,
    LOG_EVENNESS_PRIOR,
    LOG_SHAPE_PRIOR,
    MEAN_SHAPE,
    SHAPES,
)
from pcabm.model.estimation.part import CURVE_POINTS

_LOWEST, _STEP = CURVE_POINTS[0], CURVE_POINTS[1] - CURVE_POINTS[0]
_LAST = len(CURVE_POINTS) - 1.000001
_SHAPE_TERMS = SHAPES * np.log(SHAPES) - np.array([math.lgamma(shape) for shape in SHAPES])
_STEPS, _LEAST_RATE = 30, 1e-30


@inner
def _curve(net: Layers, layer: int, derivative: int, predictor: float) -> float:
    place = min(max((predictor - _LOWEST) / _STEP, 0.0), _LAST)
    below = int(place)
    low, high = net.curves[layer, derivative, below], net.curves[layer, derivative, below + 1]
    return low + (place - below) * (high - low)


@inner
def _as_count(net: Layers, state: Labels, rates: Rates, block: int, sharpness: float) -> None:
    """Fill in the Poisson count whose likelihood, over that at a rate of 1, is this block's."""
    layer, row, column = rates.blocks[block, 0], rates.blocks[block, 1], rates.blocks[block, 2]
    shape = rates.shapes[rates.blocks[block, 3]]
    scale = shape * rates.inverse_means[rates.blocks[block, 3]]
    power = sharpness * net.power[layer]
    if row == column and net.partner[layer] == layer:
        power /= 2  # The table has each of these pairs twice.
    seen = power * max(state.tables[layer, row, column, 0], 0.0)
    ties, exposure = seen, power * max(state.tables[layer, row, column, 1], 0.0)
    constant = exposure
    for steps in range(_STEPS if net.points[layer] > 1 else 0):
        peak, cost, mean, variance = rates.peaks[block], 0.0, 0.0, 0.0
        for point in range(net.points[layer]):
            pairs, offset = (
                power * state.tables[layer, row, column, 1 + point],
                net.grid[layer, point],
            )
            if pairs > 0:
                cost += pairs * (
                    _curve(net, layer, 0, peak + offset) - _curve(net, layer, 0, offset)
                )
                mean += pairs * _curve(net, layer, 1, peak + offset)
                variance += pairs * _curve(net, layer, 2, peak + offset)
        variance = max(variance, mean - seen)
        ties, exposure = seen - mean + variance, variance * math.exp(-peak)
        constant = (seen - ties) * peak - cost + variance
        step = math.log((shape + ties) / (scale + exposure)) - peak
        # The bound tightens, since a fixed one could swing across the peak for ever.
        rates.peaks[block] += min(max(step, -2 / (1 + steps / 5)), 2 / (1 + steps / 5))
        if step * step * (shape + ties) < 0.05:
            break
    rates.counts[block, 0], rates.counts[block, 1], rates.counts[block, 2] = (
        ties,
        exposure,
        constant,
    )


@inner
def _choose(options: np.ndarray, number: int, rng: np.random.Generator) -> int:
    """An option drawn by its log-probability."""
    best, total = -math.inf, 0.0
    for option in range(number):
        best = max(best, options[option])
    for option in range(number):
        total += math.exp(options[option] - best)
        options[option] = total
    left, option = rng.random() * total, 0
    while option < number - 1 and options[option] < left:
        option += 1
    return option


@inner
def _share_terms(state: Labels, mode: int, options: np.ndarray) -> None:
    """The log-probability of a mode's labels, together with each value of their prior."""
    start, stop = state.first[mode], state.first[mode + 1]
    for option in range(len(EVENNESS)):
        evenness, total, k = EVENNESS[option], LOG_EVENNESS_PRIOR[option], stop - start
        nodes = 0.0
        for community in range(start, stop):
            total += math.lgamma(evenness + state.sizes[community])
            nodes += state.sizes[community]
        total += math.lgamma(k * evenness) - math.lgamma(k * evenness + nodes)
        options[option] = total - k * math.lgamma(evenness)


@inner
def draw_rates(
    net: Layers,
    state: Labels,
    rates: Rates,
    room: Scratch,
    rng: np.random.Generator,
    sharpness: float,
) -> None:
    """Draw each block's rate, and then the priors given those. The blocks come set by set."""
    k, width = len(state.sizes), state.tables.shape[3]
    number, total, logs = 0, 0.0, 0.0
    for block in range(len(rates.blocks)):
        layer, row, column = rates.blocks[block, 0], rates.blocks[block, 1], rates.blocks[block, 2]
        group, back, power = rates.blocks[block, 3], net.partner[layer], net.power[layer]
        _as_count(net, state, rates, block, sharpness)
        shape = rates.shapes[group]
        rate = rng.standard_gamma(shape + rates.counts[block, 0])
        rate /= shape * rates.inverse_means[group] + rates.counts[block, 1]
        rate = max(rate, _LEAST_RATE)
        log = math.log(rate)
        there, here = (layer * k + column) * width, (back * k + row) * width
        rates.slopes[row, there] = rates.slopes[column, here] = power * log
        for point in range(net.points[layer]):
            cost = rate
            if net.points[layer] > 1:
                cost = _curve(net, layer, 0, log + net.grid[layer, point])
            rates.slopes[row, there + 1 + point] = -power * cost
            rates.slopes[column, here + 1 + point] = -power * cost
        number, total, logs = number + 1, total + rate, logs + log
        if block + 1 < len(rates.blocks) and rates.blocks[block + 1, 3] == group:
            continue
        inverse = rng.standard_gamma(MEAN_SHAPE + number * shape) / (MEAN_SHAPE + shape * total)
        spread = number * math.log(inverse) + logs - inverse * total
        for option in range(len(SHAPES)):
            room.options[option] = number * _SHAPE_TERMS[option] + SHAPES[option] * spread
            room.options[option] += LOG_SHAPE_PRIOR[option]
        rates.shapes[group] = SHAPES[_choose(room.options, len(SHAPES), rng)]
        rates.inverse_means[group] = inverse
        number, total, logs = 0, 0.0, 0.0
    for mode in range(len(rates.evenness)):
        _share_terms(state, mode, room.options)
        # The likelihood's own term for the labels is that of a prior of a half.
        drawn = EVENNESS[_choose(room.options, len(EVENNESS), rng)]
        rates.evenness[mode] = drawn if sharpness == 1 else 0.5


@inner
def _integrate_set(rates: Rates, start: int, stop: int, shape: float) -> tuple[float, float]:
    """The log integral over these blocks' rates and their mean, and its likeliest inverse."""
    ties, exposure = MEAN_SHAPE, MEAN_SHAPE
    for block in range(start, stop):
        ties, exposure = ties + rates.counts[block, 0], exposure + rates.counts[block, 1]
    inverse, curvature = exposure / ties, 1.0
    for _ in range(_STEPS):
        slope, curvature = MEAN_SHAPE * (1 - inverse), MEAN_SHAPE * inverse
        for block in range(start, stop):
            share = shape * inverse / (shape * inverse + rates.counts[block, 1])
            slope += shape - (shape + rates.counts[block, 0]) * share
            curvature += (shape + rates.counts[block, 0]) * share * (1 - share)
        inverse *= math.exp(min(max(slope / curvature, -1.0), 1.0))
        if slope * slope < 1e-4 * curvature:
            break
    height = MEAN_SHAPE * (math.log(MEAN_SHAPE * inverse) - inverse) - math.lgamma(MEAN_SHAPE)
    height += (stop - start) * (shape * math.log(shape * inverse) - math.lgamma(shape))
    for block in range(start, stop):
        ties = shape + rates.counts[block, 0]
        height += math.lgamma(ties) - ties * math.log(shape * inverse + rates.counts[block, 1])
        height += rates.counts[block, 2]
    return height + math.lgamma(curvature) + curvature * (1 - math.log(curvature)), inverse


@compiled
def integrate(
    net: Layers, state: Labels, rates: Rates, by_set: np.ndarray, by_mode: np.ndarray
) -> None:
    """The log-probability of the ties and of the labels, for each value of their priors.

    ``by_set`` gets (2, sets, shapes) logs and inverse means, and ``by_mode`` a row of logs each.
    """
    start = 0
    for block in range(len(rates.blocks)):
        _as_count(net, state, rates, block, 1.0)
        group = rates.blocks[block, 3]
        if block + 1 == len(rates.blocks) or rates.blocks[block + 1, 3] != group:
            for option in range(len(SHAPES)):
                log, inverse = _integrate_set(rates, start, block + 1, SHAPES[option])
                by_set[0, group, option] = log + LOG_SHAPE_PRIOR[option]
                by_set[1, group, option] = inverse
            start = block + 1
    for mode in range(len(by_mode)):
        _share_terms(state, mode, by_mode[mode])
