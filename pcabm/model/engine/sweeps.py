"""Sweeps of the chain: the rates given the labels, and then the labels given the rates."""

from __future__ import annotations

import numpy as np

from pcabm.model.engine.arrays import Labels, Layers, Rates, Scratch
from pcabm.model.engine.compiling import compiled
from pcabm.model.engine.moves import count_links, note_shares, note_stratum, recount, sweep
from pcabm.model.engine.rates import draw_rates, integrate

__all__ = ["count_links", "integrate", "recount", "run"]


@compiled
def run(
    net: Layers,
    state: Labels,
    rates: Rates,
    room: Scratch,
    rng: np.random.Generator,
    sharpness: np.ndarray,
    memberships: np.ndarray,
    anchors: np.ndarray,
    slack: np.ndarray,
) -> tuple[int, float]:
    """A sweep at each ``sharpness``. ``slack`` has one more value. See :func:`.moves.sweep`."""
    for stratum in range(len(state.stratum_sizes)):
        for own in range(len(state.sizes)):
            note_stratum(state, room, stratum, own)
    moves, growth = 0, 0.0
    for step in range(len(sharpness)):
        draw_rates(net, state, rates, room, rng, sharpness[step])
        for mode in range(len(rates.evenness)):
            for own in range(state.first[mode], state.first[mode + 1]):
                note_shares(state, rates, room, mode, own)
        limits = slack[step], slack[step + 1]
        moved, grown = sweep(
            net, state, rates, room, rng, sharpness[step], memberships, anchors, limits
        )
        moves, growth = moves + moved, growth + grown
    return moves, growth
