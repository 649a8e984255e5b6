"""The one reader that the app, the command line and scripts share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pcabm._arguments import check
from pcabm._text import some, suggest
from pcabm.errors import DataError, PCABMError
from pcabm.graph.alignment import moved
from pcabm.graph.form import Form
from pcabm.graph.ties import assemble_ties, direction_shown
from pcabm.io import modes, pair_sources, weights
from pcabm.io.attributes import typed_attributes
from pcabm.io.listing import EdgeRows, Listing, Square
from pcabm.io.node_table import Joined, join_node_table
from pcabm.io.opening import NodeSource, open_network, open_node_table
from pcabm.io.options import (
    EVERY_ATTRIBUTE,
    THE_TIES,
    Layout,
    MissingCodes,
    MissingTies,
    ReadOptions,
    Repeats,
    Trace,
    check_options,
    codes_by_column,
)
from pcabm.io.pair_sources import PairSources
from pcabm.io.sources import Source
from pcabm.network import AttributeType, Network


@dataclass(frozen=True, eq=False)
class Reading:
    """The outcome of :func:`examine`: a network or an error, and what was seen on the way.

    Attributes:
        guesses: the options as used, as far as reading got. None where one did not apply.
        format: the network file's format in plain words, or None if it was not recognised.
        edge_preview, node_preview: the first rows as text, indexed by line number, under the
            column names that the options refer to.
        sheets, node_sheets: the choices for ``sheet`` and ``node_sheet``.
        returned: the share of ties that the file lists both ways, or None if it has no direction.
        plainly_directed: whether only some ties are returned, or their weights differ by direction.
        may_be_two_mode: whether it is an edge list, read as one-mode, whose columns share no ID.
    """

    network: Network | None
    error: PCABMError | None
    guesses: ReadOptions
    format: str | None
    edge_preview: pd.DataFrame | None
    node_preview: pd.DataFrame | None
    sheets: tuple[str, ...]
    node_sheets: tuple[str, ...]
    returned: float | None = None
    plainly_directed: bool = False
    may_be_two_mode: bool = False


def read_network(
    edges: Source,
    nodes: Source | None = None,
    *,
    pairs: PairSources | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    layout: Layout | None = None,
    sheet: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    ignore_weights: bool = False,
    repeats: Repeats | None = None,
    missing_ties: MissingTies | None = None,
    node_encoding: str | None = None,
    node_separator: str | None = None,
    node_decimal: str | None = None,
    node_header: int | None = None,
    node_sheet: str | None = None,
    id_column: str | int | None = None,
    types: Mapping[str, AttributeType] | None = None,
    missing_codes: MissingCodes | None = None,
    keep_na: bool = False,
    directed: bool = False,
    two_mode: bool | None = None,
) -> Network:
    """Read a network from an edge list, a matrix, a workbook or a graph file.

    Whatever was merged, dropped or unmatched is in the result's ``notes``.

    Args:
        edges: a path, an :class:`Upload`, an open binary file or a DataFrame.
        nodes: a table of node attributes, from any of the same sources.
        pairs: matrices, second networks or dyad tables for ``pair(name)`` terms: by name, or
            as a list, which names them after their files or columns. An item of the list may
            also be a ``(name, source)`` tuple.

    The other arguments override the reader's guesses, as described in :class:`ReadOptions`.

    Raises:
        DataError: naming the file, the place and the fix.

    Example:
        >>> from pcabm.io import Upload
        >>> read_network(Upload("ties.csv", b"from,to\\nAna,Ben\\nBen,Ana\\nBen,Cy\\n"))
        <ties: 3 nodes, 2 ties>
    """
    given = {name: value for name, value in locals().items() if hasattr(ReadOptions, name)}
    return _read(edges, nodes, pairs, *_traces(ReadOptions(**given)))


def examine(
    edges: Source,
    nodes: Source | None = None,
    *,
    pairs: PairSources | None = None,
    options: ReadOptions | None = None,
) -> Reading:
    """Read as :func:`read_network` does, but return any error beside the guesses and previews."""
    check("options", options, ReadOptions | None)
    options = options or ReadOptions()
    trace, node_trace = _traces(options)
    network = error = None
    try:
        network = _read(edges, nodes, pairs, trace, node_trace)
    except PCABMError as refusal:
        # The traceback would keep every file's content alive for as long as the app keeps this.
        error = refusal.with_traceback(None)
    returned, plainly_directed = None, False
    if network is not None and trace.ties is not None:
        returned, plainly_directed = direction_shown(trace.ties, network.n_nodes)
    return Reading(
        network,
        error,
        replace(options, **trace.used, **node_trace.used),
        trace.format,
        trace.preview,
        node_trace.preview,
        trace.sheets,
        node_trace.sheets,
        returned,
        plainly_directed,
        trace.may_be_two_mode,
    )


def _traces(options: ReadOptions) -> tuple[Trace, Trace]:
    notes: list[str] = []
    return Trace(options, notes), Trace(options, notes, "node_")


def _read(
    edges: Source, nodes: Source | None, pairs: PairSources | None, trace: Trace, node_trace: Trace
) -> Network:
    options, notes = trace.options, trace.notes
    check_options(options)
    opened = open_network(edges, trace, node_trace if nodes is None else None)
    listing = opened.listing
    if isinstance(listing, EdgeRows) and not listing.is_graph_file and listing.second is None:
        if options.two_mode or (options.two_mode is None and listing.heading == "bip"):
            listing = modes.by_column(listing, trace)
        else:
            modes.offer(listing, trace)
    weight, decimal = None, "."
    if isinstance(listing, Square):
        ties = weights.square_ties(listing, trace)
    else:
        weight = weights.weight_column(listing, trace)
        trace.use(weight="" if weight is None else listing.table.names[weight])
        numeric = {*weights.value_columns(listing), *([] if weight is None else [weight])}
        decimal = weights.edge_decimal(listing, sorted(numeric), trace)
        ties = weights.row_ties(listing, weight, decimal, trace)

    node_source = opened.nodes if nodes is None else open_node_table(nodes, node_trace)
    joined = _nodes(listing, node_source, node_trace)
    ids = joined.nodes.index
    repeats, missing_ties = options.repeats or "merge", options.missing_ties or "omit"
    trace.use(repeats=repeats)
    listed, ties = ties, moved(ties, joined.places)
    form = Form(bool(options.directed), modes.second_mode(listing, joined, ties, trace))
    if form.second is not None:
        trace.use(two_mode=True)
    else:
        trace.ties = listed
    adjacency, unobserved = assemble_ties(
        ties,
        ids,
        notes,
        directed=form.directed,
        repeats=repeats,
        ignore_weights=options.ignore_weights,
        missing_ties=missing_ties,
    )
    if unobserved is not None:
        trace.use(missing_ties=missing_ties)

    file_rows = np.full(len(ids), -1)
    file_rows[joined.places] = np.arange(len(joined.places))
    values = {}
    if isinstance(listing, EdgeRows):
        values = pair_sources.edge_list_pairs(
            listing, weight, decimal, pair_sources.Nodes(ids, form, file_rows), trace
        )
    order = file_rows if listing.ordered else np.arange(len(ids)) if node_source else None
    shared = ReadOptions(decimal=options.decimal, missing_codes=_without_ties(options))
    for name, source in pair_sources.named_sources(pairs):
        aligned_to = pair_sources.Nodes(ids, form, order, listing.ordered)
        added = pair_sources.read_pairs(source, name, aligned_to, Trace(shared, notes))
        values = pair_sources.merged(values, added, notes)

    _check_columns_exist(options, [*joined.nodes.columns], [*listing.table.names, *values])
    _note_unused_options(options, {**trace.used, **node_trace.used}, notes)
    return Network(
        adjacency,
        joined.nodes,
        values,
        unobserved,
        notes,
        opened.name,
        form.directed,
        form.modes(ids),
    )


def _nodes(listing: Listing, source: NodeSource | None, trace: Trace) -> Joined:
    """The file's own node attributes, joined with the node table's."""
    own = pd.DataFrame(index=pd.RangeIndex(len(listing.ids)))
    if listing.attributes is not None and listing.attributes.width:
        trace.preview = listing.attributes.preview()
        # The node table's decimal mark is neither taken from nor applied to a graph file.
        inside = Trace(replace(trace.options, decimal="."), trace.notes)
        own = typed_attributes(listing.attributes, inside)
    if source is None:
        return Joined(own.set_axis(listing.ids.rename("id")), np.arange(len(own)))
    joined = join_node_table(source.table, listing, trace, in_order=source.in_order)
    if both := [name for name in own.columns if name in joined.nodes.columns]:
        trace.notes.append(f"Took {some(both)} from {source.table.label}, not {listing.label}.")
    own = own.drop(columns=both).set_axis(joined.places).reindex(pd.RangeIndex(len(joined.nodes)))
    nodes = pd.concat([own.set_axis(joined.nodes.index), joined.nodes], axis=1)
    return Joined(nodes.rename_axis("id"), joined.places)


def _without_ties(options: ReadOptions) -> dict[str, list[str]]:
    return {name: codes for name, codes in codes_by_column(options).items() if name != THE_TIES}


def _note_unused_options(options: ReadOptions, used: dict[str, Any], notes: list[str]) -> None:
    always_apply = ("types", "missing_codes", "missing_ties", "decimal", "node_decimal")
    unused = [
        name
        for name, value in vars(options).items()
        if value not in (None, "", False)
        and value is not True
        and name not in (*used, *always_apply)
    ]
    if unused:
        notes.append(f"Ignored options that do not apply to these files: {some(unused, 12)}.")


def _check_columns_exist(options: ReadOptions, attributes: list[str], others: list[str]) -> None:
    """A misspelt column would otherwise leave its option without effect."""
    coded = [EVERY_ATTRIBUTE, THE_TIES, *attributes, *others]
    for names, known in ((options.types or {}, attributes), (codes_by_column(options), coded)):
        for name in names:
            if name not in known:
                raise DataError(
                    f"The nodes have no attribute '{name}'. {suggest(str(name), attributes)}"
                )
