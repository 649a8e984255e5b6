"""From a source's listing of ties and a node table to the network."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from pcabm._text import count, some, suggest
from pcabm.errors import DataError
from pcabm.graph.alignment import moved
from pcabm.graph.form import Form
from pcabm.graph.ties import Ties, assemble_ties
from pcabm.io.assembly import doubts, merging, modes, names, notes, pair_sources, relations, weights
from pcabm.io.assembly.attributes import typed_attributes
from pcabm.io.assembly.node_table import Joined, join_node_table
from pcabm.io.assembly.pair_sources import PairSources
from pcabm.io.assembly.respondents import with_silent
from pcabm.io.assembly.steps import steps
from pcabm.io.listing import EdgeRows, Square
from pcabm.io.opening import Opened
from pcabm.io.options import EVERY_ATTRIBUTE, THE_TIES, ReadOptions, codes_by_column, for_node_table
from pcabm.io.relations import MOST_RELATIONS
from pcabm.io.report import (
    Report,
    Reported,
    about_nodes,
    attached_to_errors,
    noting,
    using,
    warning,
)
from pcabm.io.tables.table import Table
from pcabm.network import Network, form_of, keep_nodes
from pcabm.pairs import PairValues


@dataclass(frozen=True, kw_only=True)
class Outcome(Reported):
    """A network, with its ties as they were listed between the nodes ``ids``.

    ``listed`` has the nodes that the file of ties knows, beside which a node table may add others.
    ``kinds`` are what its ties may be called, if they are one of a study's relations.
    """

    network: Network
    ties: Ties
    ids: pd.Index
    listed: pd.Index
    may_be_two_mode: bool
    near_matches: tuple[tuple[str, str], ...]
    kinds: tuple[str, ...] = ()


def assemble(opened: Opened, name: str, pairs: PairSources | None, options: ReadOptions) -> Outcome:
    with attached_to_errors(opened.listing.report):
        listing, others, may_be_two_mode = _settled(opened, options)
    with attached_to_errors(report := listing.report):
        weighed = weights.weigh(listing, options)
    with attached_to_errors(report := report + weighed.report), about_nodes():
        joined = _nodes(listing, opened.nodes, for_node_table(options))
    with attached_to_errors(report := report + joined.report.of_nodes()):
        ties = moved(weighed.ties, joined.places)
        network, said = _network(listing, ties, joined, options)
    with attached_to_errors(report := report + said):
        values, said = _pair_values(listing, weighed, others, pairs, network, joined, options)
        _check_columns_exist(options, [*joined.nodes.columns], [*_columns(listing), *values])
    report += said

    ids, silent = joined.nodes.index, _silent(listing, joined)
    strangers = joined.strangers if silent is None else silent
    near = names.near_matches(ids, strangers & isinstance(listing, EdgeRows))
    if near:
        examples = "; ".join(f"{some([one])} and {some([other])}" for one, other in near[:3])
        report += noting(
            f"Kept apart {count(len(near), 'pair')} of names that are nearly the same "
            f"({examples}). Merge those that are one person."
        )
    network = replace(network, pairs=values, name=name, _steps=tuple(steps(listing, options)))
    if options.respondents_only and silent is not None:
        network = keep_nodes(network, ~silent, "who did not answer", "who answered the survey")
    if isinstance(listing, Square):
        with attached_to_errors(report):
            network = merging.merged_nodes(network, options)
    report += noting(*network.notes)
    if not network.n_ties:
        report += warning(f"{listing.label} gives no ties at all. Check how it was read.")
    report = notes.finished(report, options, listing.label)
    return Outcome(
        network=replace(network, notes=list(report.notes)),
        ties=ties,
        ids=ids,
        listed=ids[joined.places],
        may_be_two_mode=may_be_two_mode,
        near_matches=near,
        report=report,
    )


def _settled(
    opened: Opened, options: ReadOptions
) -> tuple[EdgeRows | Square, dict[str, EdgeRows], bool]:
    """The listing with its nodes and rows settled, its other relations, and a sign of two modes."""
    if isinstance(rows := opened.listing, Square):
        return rows.adding(using(merge_names=options.merge_names)), {}, False
    rows, offered = merging.merged(rows, opened.nodes, options), False
    if not rows.is_declared:
        rows = doubts.without_nobody(rows, opened.nodes)
        if options.two_mode or (options.two_mode is None and rows.heading == "bip"):
            rows = modes.by_column(rows)
        elif offered := modes.may_be_two_mode(rows, options):
            rows = rows.adding(modes.offer(rows))
        rows = rows.adding(doubts.about_nodes(rows, options))
    rows, others = relations.one_relation(rows, options)
    return rows, dict(_other_graphs(opened, rows)) | others, offered


def _other_graphs(opened: Opened, rows: EdgeRows) -> Iterator[tuple[str, EdgeRows]]:
    """The file's other relations among the same nodes."""
    for name, read in islice(opened.others.items(), MOST_RELATIONS):
        with suppress(DataError):
            if isinstance(other := read(), EdgeRows) and other.ids.equals(rows.ids):
                yield name, other


def _nodes(listing: EdgeRows | Square, table: Table | None, options: ReadOptions) -> Joined:
    """The file's own node attributes, joined with the node table's."""
    own, report = pd.DataFrame(index=pd.RangeIndex(len(listing.ids))), Report()
    if listing.attributes is not None and listing.attributes.width:
        # A graph file's numbers have a decimal point, whatever the node table's have.
        is_survey = listing.respondents is not None or isinstance(listing, Square)
        decimal = listing.report.used.get("decimal") if is_survey else "."
        with attached_to_errors(report := Report(preview=listing.attributes.preview())):
            own, said = typed_attributes(listing.attributes, replace(options, decimal=decimal))
        report += noting(*said.notes)
    if table is None:
        nobody = np.zeros(len(own), dtype=bool)
        nodes = own.set_axis(listing.ids.rename("id"))
        return Joined(nodes=nodes, places=np.arange(len(own)), strangers=nobody, report=report)
    joined = join_node_table(table, listing, options).after(report)
    if both := [name for name in own.columns if name in joined.nodes.columns]:
        joined = joined.adding(
            noting(f"Took {some(both)} from {table.label}, not {listing.label}.")
        )
    own = own.drop(columns=both).set_axis(joined.places).reindex(pd.RangeIndex(len(joined.nodes)))
    nodes = pd.concat([own.set_axis(joined.nodes.index), joined.nodes], axis=1)
    return replace(joined, nodes=nodes.rename_axis("id"))


def _silent(listing: EdgeRows | Square, joined: Joined) -> np.ndarray | None:
    """In a survey, marks on those who did not answer, including any whom only the table lists."""
    if listing.respondents is None or listing.second is not None:
        return None
    silent = np.ones(len(joined.nodes), dtype=bool)
    silent[joined.places] = ~listing.respondents
    return silent


def _network(
    listing: EdgeRows | Square, ties: Ties, joined: Joined, options: ReadOptions
) -> tuple[Network, Report]:
    ids, repeats = joined.nodes.index, options.repeats or "merge"
    second, report = modes.second_mode(listing, joined, ties, options)
    form, report = Form(bool(options.directed), second), report + using(repeats=repeats)
    folding: list[str] = []
    adjacency, unobserved = assemble_ties(
        ties,
        ids,
        folding,
        directed=form.directed,
        repeats=repeats,
        ignore_weights=options.ignore_weights,
        missing_ties=options.missing_ties or "omit",
    )
    if unobserved is not None:
        report += using(missing_ties=options.missing_ties or "omit")
    network = Network(
        adjacency, joined.nodes, {}, unobserved, [], "", form.directed, form.modes(ids)
    )
    if (silent := _silent(listing, joined)) is not None:
        network, said = with_silent(network, silent, options, listed=not listing.grouped_by)
        report += said
    return network, report + noting(*folding)


def _pair_values(
    listing: EdgeRows | Square,
    weighed: weights.Weighed,
    others: dict[str, EdgeRows],
    pairs: PairSources | None,
    network: Network,
    joined: Joined,
    options: ReadOptions,
) -> tuple[dict[str, PairValues], Report]:
    """From the ties' other columns, their other relations, and the sources given for them."""
    ids, form = joined.nodes.index, form_of(network)
    file_rows = np.full(len(ids), -1)
    file_rows[joined.places] = np.arange(len(joined.places))
    own, found = pair_sources.Nodes(ids, form, file_rows), pair_sources.Pairs()
    if isinstance(listing, EdgeRows):
        found = pair_sources.of_other_columns(listing, weighed, own, options)
        found = found.merged(pair_sources.of_other_relations(others, own, options))
    has_table = "id_column" in joined.report.used
    order = file_rows if listing.ordered else np.arange(len(ids)) if has_table else None
    codes = {name: codes for name, codes in codes_by_column(options).items() if name != THE_TIES}
    shared = ReadOptions(
        decimal=options.decimal, missing_codes=codes, merge_names=options.merge_names
    )
    for name, source in pair_sources.named_sources(pairs):
        nodes = pair_sources.Nodes(ids, form, order, listing.ordered)
        found = found.merged(pair_sources.read_pairs(source, name, nodes, shared))
    return dict(found.values), noting(*found.notes)


def _columns(listing: EdgeRows | Square) -> list[str]:
    preview = listing.report.preview
    return [*listing.table.names, *([] if preview is None else preview.columns)]


def _check_columns_exist(options: ReadOptions, attributes: list[str], others: list[str]) -> None:
    """A misspelt column would otherwise leave its option without effect."""
    coded = [EVERY_ATTRIBUTE, THE_TIES, *attributes, *others]
    for given, known in ((options.types or {}, attributes), (codes_by_column(options), coded)):
        for name in given:
            if name not in known:
                raise DataError(
                    f"The nodes have no attribute '{name}'. {suggest(str(name), attributes)}"
                )
