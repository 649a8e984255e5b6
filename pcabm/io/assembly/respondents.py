"""People who were named in a survey but did not answer it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._text import count, some
from pcabm.graph.observation import SILENT, on_silence, unlikely_silence
from pcabm.graph.ties import Ties, canonical, direction_shown, is_tie
from pcabm.io.options import ReadOptions
from pcabm.io.questions import Choice, Question
from pcabm.io.report import Report, using
from pcabm.network import Network

_MOST_LISTED = 25_000_000


def with_silent(
    network: Network, silent: np.ndarray, options: ReadOptions, *, listed: bool
) -> tuple[Network, Report]:
    """Mark the non-respondents as absent. If ``listed``, ``unobserved`` has their pairs too."""
    if not silent.any() or options.respondents_only or options.two_mode:
        return network, Report()
    ids = network.nodes.index
    who = f"{count(int(silent.sum()), 'person', 'people')} did not answer ({some(ids[silent])})"
    choices = (
        Choice("Keep everyone", {"respondents_only": False}),
        Choice("Respondents only", {"respondents_only": True}),
    )
    if options.missing_ties == "zero":
        text = f"{who}, and each was read as naming nobody."
        return network, Report(notes=(text,), questions=(Question(text, choices),))
    # Without direction, a pair is unknown only if neither of the two answered.
    receivers, unobserved = silent | network.directed, network.unobserved
    if listed and 1 < silent.sum() * receivers.sum() <= _MOST_LISTED:
        marks = sparse.csr_array(silent[:, None] * 1.0) @ sparse.csr_array(receivers[None] * 1.0)
        marks = canonical(marks - sparse.diags_array(silent * 1.0))
        unobserved = marks if unobserved is None else canonical(marks + unobserved).sign()
    absence = pd.Series(silent * np.int8(SILENT), ids)
    text = f"{who}, so their own ties are unknown."
    note = f"{text} The ties that others gave them count. You can keep respondents only instead."
    report = Report(notes=(note,), questions=(Question(text, choices),))
    network = replace(network, unobserved=unobserved, _absence=absence)
    return network, report + using(missing_ties="omit")


def with_answer(
    network: Network, ties: Ties, ids: pd.Index, absent: bool | None
) -> tuple[Network, Report]:
    """Those who name nobody as absent or not, as the user says. If that is open, a question."""
    if network.two_mode or np.all(ties.undirected):
        return network, Report()
    real = ties.take(is_tie(ties))
    sent, named = (np.bincount(ends, minlength=len(ids)) for ends in (real.source, real.target))
    is_open = sent == 0
    if len(ids) != network.n_nodes or len(network.absent):
        is_open &= ids.isin(network.nodes.index.difference(network.absent))
    if absent is None:
        # In a roster where everyone else names several, even one empty row stands out.
        stands_out = ties.cells and sent[sent > 0].min(initial=2) > 1
        silent = is_open & (named > 0) if stands_out else unlikely_silence(sent, named, is_open)
        if not (silent.any() and direction_shown(real, len(ids))[0]):
            return network, Report()
        text = f"{on_silence(ids[silent])} Did they answer?"
        choices = (
            Choice("They answered, and chose nobody", {"absent": False}),
            Choice("They did not answer", {"absent": True}),
        )
        note = f"{on_silence(ids[silent])} If they did not answer, read them as absent."
        return network, Report(notes=(note,), questions=(Question(text, choices),))
    if absent and is_open.any():
        marked = network.with_absent(ids[is_open])
        step = "Those who named nobody were taken not to have answered."
        report = Report(notes=tuple(marked.notes[len(network.notes) :]))
        return replace(marked, _steps=(*network._steps, step)), report
    # An empty list of the absent records that the question is settled.
    is_unsaid = network._absence is None and not network._layers
    return replace(network, _absence=pd.Series(dtype=np.int8)) if is_unsaid else network, Report()
