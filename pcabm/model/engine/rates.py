"""Drawing the block rates and their priors, and integrating them out.

Near its peak, any block's likelihood is that of some Poisson count. So one gamma posterior serves
every family: exactly for counts, and otherwise as closely as Laplace's method. Normal layers
have a conjugate prior of their own.

Where communities must be cohesive, the blocks between them share one rate, and so does any
community that is no denser than that. Their counts go to one *leader*, and the others' are 0.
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

_LOWEST = CURVE_POINTS[0]
_STEP = CURVE_POINTS[1] - CURVE_POINTS[0]
_LAST = len(CURVE_POINTS) - 1.000001
_SHAPE_TERMS = SHAPES * np.log(SHAPES) - np.array([math.lgamma(shape) for shape in SHAPES])
_STEPS = 30
_LEAST_RATE = 1e-30
_POOLINGS = 4


@inner
def _curve(net: Layers, layer: int, derivative: int, predictor: float) -> float:
    place = min(max((predictor - _LOWEST) / _STEP, 0.0), _LAST)
    below = int(place)
    low, high = net.curves[layer, derivative, below], net.curves[layer, derivative, below + 1]
    return low + (place - below) * (high - low)


@inner
def _as_count(
    net: Layers, state: Labels, rates: Rates, block: int, sharpness: float, is_held: bool
) -> None:
    """Fill in the Poisson count whose likelihood, over that at a rate of 1, is this block's."""
    layer, row, column = rates.blocks[block, 0], rates.blocks[block, 1], rates.blocks[block, 2]
    shape = rates.shapes[rates.blocks[block, 3]]
    scale = shape * rates.inverse_means[rates.blocks[block, 3]]
    power = sharpness * net.power[layer]
    if row == column and net.partner[layer] == layer:
        power /= 2  # The table has each of these pairs twice.
    seen = power * state.tables[layer, row, column, 0]
    if not net.is_normal[layer]:
        seen = max(seen, 0.0)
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
        if is_held:
            break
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
def _pool(net: Layers, rates: Rates, inside: int, leader: int, stop: int) -> None:
    """For one part, whose blocks within communities come first and end at the ``leader``."""
    counts = rates.counts
    for block in range(inside, stop):
        rates.leaders[block] = block
    # The blocks between communities join first, so that the others are held against all of them.
    for block in range(stop - 1, inside - 1, -1):
        is_denser = counts[block, 0] * counts[leader, 1] > counts[leader, 0] * counts[block, 1]
        if block > leader or (block < leader and not is_denser):
            rates.leaders[block] = leader
            for cell in range(3):
                counts[leader, cell] += counts[block, cell]
                counts[block, cell] = 0.0
    if net.points[rates.blocks[leader, 0]] > 1:
        peak = math.log((0.5 + counts[leader, 0]) / (0.5 + counts[leader, 1]))
        for block in range(inside, stop):
            if rates.leaders[block] == leader:
                rates.peaks[block] = peak


@inner
def _count_blocks(net: Layers, state: Labels, rates: Rates, sharpness: float) -> None:
    """Pooled blocks are counted again near their shared rate, unless they are counts already."""
    for again in range(_POOLINGS if len(rates.leaders) and net.grid.shape[1] > 1 else 1):
        for block in range(len(rates.blocks)):
            _as_count(net, state, rates, block, sharpness, again > 0)
        inside = 0
        while inside < len(rates.leaders):
            leader = inside + len(state.sizes)
            stop = _set_end(rates, leader)
            _pool(net, rates, inside, leader, stop)
            inside = stop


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
def _set_end(rates: Rates, start: int) -> int:
    """Where the set that starts at this block ends. The blocks come set by set."""
    stop = start + 1
    while stop < len(rates.blocks) and rates.blocks[stop, 3] == rates.blocks[start, 3]:
        stop += 1
    return stop


@inner
def _set_slope(
    net: Layers, state: Labels, rates: Rates, block: int, cell: int, slope: float
) -> None:
    """What one cell of the block's table adds to a score, from either of its communities."""
    layer, row, column = rates.blocks[block, 0], rates.blocks[block, 1], rates.blocks[block, 2]
    k, width = len(state.sizes), state.tables.shape[3]
    slope *= net.power[layer] * net.novelty[layer]
    rates.slopes[row, (layer * k + column) * width + cell] = slope
    rates.slopes[column, (net.partner[layer] * k + row) * width + cell] = slope


@inner
def _set_slopes(net: Layers, state: Labels, rates: Rates) -> None:
    for block in range(len(rates.blocks)):
        layer, value = rates.blocks[block, 0], rates.values[block]
        if len(rates.leaders):
            value = rates.values[rates.leaders[block]]
        _set_slope(net, state, rates, block, 0, value)
        for point in range(net.points[layer]):
            if net.is_normal[layer]:
                cost = value * value / 2
            elif net.points[layer] > 1:
                cost = _curve(net, layer, 0, value + net.grid[layer, point])
            else:
                cost = math.exp(value)
            _set_slope(net, state, rates, block, 1 + point, -cost)


@inner
def _draw_gamma_set(
    rates: Rates,
    options: np.ndarray,
    rng: np.random.Generator,
    start: int,
    stop: int,
) -> None:
    """Draw a set's rates and then their mean, and fill in the log-likelihood of each shape."""
    group, number = rates.blocks[start, 3], stop - start
    shape, total, logs = rates.shapes[group], 0.0, 0.0
    for block in range(start, stop):
        rate = rng.standard_gamma(shape + rates.counts[block, 0])
        rate /= shape * rates.inverse_means[group] + rates.counts[block, 1]
        rate = max(rate, _LEAST_RATE)
        rates.values[block] = math.log(rate)
        total, logs = total + rate, logs + rates.values[block]
    inverse = rng.standard_gamma(MEAN_SHAPE + number * shape) / (MEAN_SHAPE + shape * total)
    spread = number * math.log(inverse) + logs - inverse * total
    for option in range(len(SHAPES)):
        options[option] = number * _SHAPE_TERMS[option] + SHAPES[option] * spread
    rates.inverse_means[group] = inverse


@inner
def _draw_normal_set(
    rates: Rates,
    options: np.ndarray,
    rng: np.random.Generator,
    start: int,
    stop: int,
) -> None:
    """The same for the means of a normal layer."""
    group, number = rates.blocks[start, 3], stop - start
    shape, total, squares = rates.shapes[group], 0.0, 0.0
    for block in range(start, stop):
        precision = shape + rates.counts[block, 1]
        mean = (shape * rates.inverse_means[group] + rates.counts[block, 0]) / precision
        mean += rng.standard_normal() / math.sqrt(precision)
        rates.values[block] = mean
        total, squares = total + mean, squares + mean * mean
    precision = MEAN_SHAPE + number * shape
    centre = shape * total / precision + rng.standard_normal() / math.sqrt(precision)
    squares += centre * (number * centre - 2 * total)
    for option in range(len(SHAPES)):
        options[option] = (number * math.log(SHAPES[option]) - SHAPES[option] * squares) / 2
    rates.inverse_means[group] = centre


@inner
def draw_rates(
    net: Layers,
    state: Labels,
    rates: Rates,
    room: Scratch,
    rng: np.random.Generator,
    sharpness: float,
) -> None:
    """Draw each block's rate, and then the priors given those."""
    _count_blocks(net, state, rates, sharpness)
    start = 0
    for group in range(len(rates.shapes)):
        stop = _set_end(rates, start)
        if net.is_normal[rates.blocks[start, 0]]:
            _draw_normal_set(rates, room.options, rng, start, stop)
        else:
            _draw_gamma_set(rates, room.options, rng, start, stop)
        for option in range(len(SHAPES)):
            room.options[option] += LOG_SHAPE_PRIOR[option]
        rates.shapes[group] = SHAPES[_choose(room.options, len(SHAPES), rng)]
        start = stop
    _set_slopes(net, state, rates)
    for mode in range(len(rates.evenness)):
        _share_terms(state, mode, room.options)
        # The likelihood's own term for the labels is that of a prior of a half.
        drawn = EVENNESS[_choose(room.options, len(EVENNESS), rng)]
        rates.evenness[mode] = drawn if sharpness == 1 else 0.5


@inner
def _integrate_gamma_set(rates: Rates, start: int, stop: int, shape: float) -> tuple[float, float]:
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


@inner
def _integrate_normal_set(rates: Rates, start: int, stop: int, shape: float) -> tuple[float, float]:
    """The same for the means of a normal layer, with the likeliest mean of their prior."""
    height, slope, curvature = 0.0, 0.0, MEAN_SHAPE
    for block in range(start, stop):
        total, share = rates.counts[block, 0], shape / (shape + rates.counts[block, 1])
        height += (math.log(share) + total * total * share / shape) / 2
        slope, curvature = slope + share * total, curvature + share * rates.counts[block, 1]
    height += (slope * slope / curvature - math.log(curvature / MEAN_SHAPE)) / 2
    return height, slope / curvature


@compiled
def integrate(
    net: Layers, state: Labels, rates: Rates, by_set: np.ndarray, by_mode: np.ndarray
) -> None:
    """The log-probability of the ties and of the labels, for each value of their priors.

    ``by_set`` gets (2, sets, shapes) logs and inverse means, and ``by_mode`` a row of logs each.
    """
    _count_blocks(net, state, rates, 1.0)
    start = 0
    for group in range(len(rates.shapes)):
        stop = _set_end(rates, start)
        for option in range(len(SHAPES)):
            if net.is_normal[rates.blocks[start, 0]]:
                log, centre = _integrate_normal_set(rates, start, stop, SHAPES[option])
            else:
                log, centre = _integrate_gamma_set(rates, start, stop, SHAPES[option])
            by_set[0, group, option] = log + LOG_SHAPE_PRIOR[option]
            by_set[1, group, option] = centre
        start = stop
    for mode in range(len(by_mode)):
        _share_terms(state, mode, by_mode[mode])
