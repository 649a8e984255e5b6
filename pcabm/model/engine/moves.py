"""The kernel: the score of a node's move, and the move itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from pcabm.model.engine.arrays import Labels, Layers, Rates, Scratch
from pcabm.model.engine.compiling import compiled, inner

# An unsigned index spares numba's test for a negative one. To a type checker, both are integers.
unsigned, signed = (cast(Callable[[Any], int], kind) for kind in (np.uint64, np.int64))
_NEGLIGIBLE = -25.0  # A community whose score is this far below the best is never drawn.
_LEAST_ODDS = math.exp(_NEGLIGIBLE)


@inner
def _spread(sums: np.ndarray, at: int, amount: float, entry: float, points: int) -> None:
    """Add the exposure of pairs that have this entry of the table, to the points from ``at``."""
    if points == 1:
        sums[unsigned(at)] += amount * entry
    else:
        below = int(entry)
        sums[unsigned(at + below)] += amount * (1 + below - entry)
        sums[unsigned(at + below + 1)] += amount * (entry - below)


@inner
def _gather(net: Layers, state: Labels, sums: np.ndarray, node: int) -> None:
    """A node's ties and its exposure towards each community, in every layer."""
    n, k, width = len(state.labels), len(state.sizes), net.grid.shape[1]
    for layer in range(len(net.partner)):
        end, points, start = unsigned(layer * n + node), net.points[layer], layer * k * (1 + width)
        own, mass = net.classes[end], net.mass[end]
        for other in range(k):
            at, there = start + other * (1 + width), (own * k + other) * width
            sums[unsigned(at)] = state.links[end, other]
            sums[unsigned(at + 1)] = mass * state.reach[unsigned(there)]
            if len(state.remainder):
                sums[unsigned(at + 1)] += state.remainder[end, other]
        for point in range(1, points):
            for other in range(k):
                at, there = start + other * (1 + width), (own * k + other) * width
                sums[unsigned(at + 1 + point)] = state.reach[unsigned(there + point)]
        for gap in range(net.gap_starts[end], net.gap_starts[end + unsigned(1)]):
            absent = unsigned(net.gap_nodes[unsigned(gap)])
            far = unsigned(net.partner[layer] * n) + absent
            entry = net.table[unsigned(own), unsigned(net.classes[far] - net.span[own, 0])]
            at = start + state.labels[absent] * (1 + width)
            _spread(sums, at + 1, -mass * net.mass[far], entry, points)


@inner
def _score(rates: Rates, sums: np.ndarray, community: int) -> float:
    """The log-likelihood of the gathered node's ties in a community, up to a constant."""
    score = 0.0
    for at in range(len(sums)):
        score += sums[at] * rates.slopes[unsigned(community), at]
    return score


@inner
def _shift_reach(net: Layers, state: Labels, node: int, community: int, sign: float) -> None:
    k, width = len(state.sizes), net.grid.shape[1]
    for layer in range(len(net.partner)):
        end, points = layer * len(state.labels) + node, net.points[layer]
        own, mass = unsigned(net.classes[end]), sign * net.mass[end]
        start = net.span[own, 0]
        for column in range(net.span[own, 1] - start):
            at = ((start + column) * k + community) * width
            _spread(state.reach, at, mass, net.table[own, column], points)


@inner
def _shift_links(net: Layers, state: Labels, node: int, home: int, target: int) -> None:
    n = len(state.labels)
    for layer in range(len(net.partner)):
        end, far = layer * n + node, net.partner[layer] * n
        for tie in range(unsigned(net.starts[end]), unsigned(net.starts[end + 1])):
            there = unsigned(far + net.neighbours[tie])
            state.links[there, unsigned(home)] -= net.weights[tie]
            state.links[there, unsigned(target)] += net.weights[tie]
        if net.is_normal[layer]:
            for tie in range(unsigned(net.starts[end]), unsigned(net.starts[end + 1])):
                there = unsigned(far + net.neighbours[tie])
                state.remainder[there, unsigned(home)] -= net.precisions[tie]
                state.remainder[there, unsigned(target)] += net.precisions[tie]


@inner
def _shift_tables(net: Layers, state: Labels, sums: np.ndarray, community: int, by: float) -> None:
    """Add the gathered node's sums to a community's rows and columns of the block tables."""
    k, width, own = len(state.sizes), state.tables.shape[3], unsigned(community)
    for layer in range(len(net.partner)):
        back = unsigned(net.partner[layer])
        for cell in range(1 + net.points[layer]):
            for other in range(k):
                change = by * sums[unsigned((layer * k + other) * width + cell)]
                state.tables[layer, own, other, cell] += change
                state.tables[back, other, own, cell] += change


@inner
def note_shares(state: Labels, rates: Rates, room: Scratch, mode: int, community: int) -> None:
    """The part of a label's prior that all strata have in common."""
    for less in range(2):
        total = state.stratum_totals[community] - less if len(state.strata) else 1.0
        size = state.sizes[community] - less + rates.evenness[mode]
        room.log_shares[less, community] = math.log(size / total)


@inner
def note_stratum(state: Labels, room: Scratch, stratum: int, community: int) -> None:
    for less in range(2):
        size = state.stratum_sizes[stratum, community] - less
        room.log_strata[less, stratum, community] = math.log(size)


@inner
def _move(net: Layers, state: Labels, rates: Rates, room: Scratch, node: int, target: int) -> None:
    home, state.labels[node] = signed(state.labels[node]), target
    _shift_links(net, state, node, home, target)
    for step in range(2):
        community, by = (target, 1) if step else (home, -1)
        _shift_tables(net, state, room.sums, community, by)
        _shift_reach(net, state, node, community, by)
        state.sizes[community] += by
        if len(state.strata):
            state.stratum_sizes[state.strata[node], community] += by
            state.stratum_totals[community] += by
            note_stratum(state, room, state.strata[node], community)
        note_shares(state, rates, room, state.modes[node], community)


@inner
def sweep(
    net: Layers,
    state: Labels,
    rates: Rates,
    room: Scratch,
    rng: np.random.Generator,
    sharpness: float,
    memberships: np.ndarray,
    anchors: np.ndarray,
    slack: tuple[float, float],
) -> tuple[int, float]:
    """Draw each node's community in turn, and add its probabilities to any ``memberships``.

    Given ``anchors``, any other community is held to a share of its probability, which grows from
    the first ``slack`` to the second. Returns the number of moves, and the log of the factor by
    which that raises the total probability.
    """
    moves, growth, factor, odds = 0, 0.0, 1.0, room.scores
    for node in range(len(state.labels)):
        home, mode = unsigned(state.labels[node]), state.modes[node]
        start, stop = unsigned(state.first[mode]), unsigned(state.first[mode + 1])
        if state.sizes[home] == 1:  # No community is ever emptied.
            if len(memberships):
                memberships[node, home] += 1
            continue
        _gather(net, state, room.sums, node)
        best, total = -math.inf, 0.0
        for own in range(start, stop):
            less = unsigned(own == home)
            prior = state.fields[node, own] if len(state.fields) else room.log_shares[less, own]
            score = _score(rates, room.sums, own) + prior
            if len(state.strata):
                score += room.log_strata[less, unsigned(state.strata[node]), own]
            odds[own], best = score, max(best, score)
        for own in range(start, stop):
            gap = sharpness * (odds[own] - best)
            odds[own] = 1.0 if gap == 0 else math.exp(gap) if gap > _NEGLIGIBLE else 0.0
            total += odds[own]
        if len(memberships):
            for own in range(start, stop):
                memberships[node, own] += odds[own] / total
        if len(anchors):
            held = max(odds[anchors[node]], _LEAST_ODDS)
            free = max(total - held, 0.0)
            total = held + slack[1] * free
            factor *= total / (held + slack[0] * free)
            if factor > 1e200:
                growth, factor = growth + math.log(factor), 1.0
            for own in range(start, stop):
                odds[own] *= slack[1]
            odds[anchors[node]] = held
        target, left = home, rng.random() * total - odds[home]
        if left > 0:
            for own in range(start, stop):
                if left > 0 and own != home and odds[own] > 0:
                    target, left = own, left - odds[own]
        if target != home:
            _move(net, state, rates, room, node, signed(target))
            moves += 1
    return moves, growth + math.log(factor)


@compiled
def count_links(net: Layers, labels: np.ndarray, links: np.ndarray) -> None:
    """Fill in each end's ties to each community, which start at 0."""
    for end in range(len(links)):
        for tie in range(unsigned(net.starts[end]), unsigned(net.starts[end + 1])):
            links[end, labels[unsigned(net.neighbours[tie])]] += net.weights[tie]


@compiled
def recount(net: Layers, state: Labels, room: Scratch, exact: np.ndarray) -> None:
    """Fill in the other sums, which start at 0, and what the table misses of any ``exact`` ones."""
    n, k, width = len(state.labels), len(state.sizes), state.tables.shape[3]
    for node in range(n):
        _shift_reach(net, state, node, signed(state.labels[node]), 1)
    for node in range(n):
        _gather(net, state, room.sums, node)
        for layer in range(len(net.partner) if len(exact) else 0):
            for other in range(k):
                end, at = layer * n + node, (layer * k + other) * width + 1
                if not math.isnan(exact[end, other]):
                    state.remainder[end, other] = exact[end, other] - room.sums[at]
                    room.sums[at] = exact[end, other]
        # Each pair is met from both of its ends.
        _shift_tables(net, state, room.sums, signed(state.labels[node]), 0.5)
