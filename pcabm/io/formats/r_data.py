"""R's .rda, .RData and .rds files: igraph graphs, statnet networks, matrices and data frames."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from pcabm.errors import DataError
from pcabm.graph.alignment import check_node_count
from pcabm.io.formats.builder import graph_of_columns
from pcabm.io.formats.format import File, Format, Part, Parts, parsing
from pcabm.io.formats.r_objects import RValue, saved_objects
from pcabm.io.listing import EdgeRows
from pcabm.io.tables.frames import frame_table
from pcabm.io.tables.table import Table, check_cells, column_names
from pcabm.io.tables.value_labels import labelled_table

_DAMAGED = "R data: it is damaged, cut off or holds a kind of object that is not read"
_FIX = "In R, save only the network, with saveRDS, or write it as CSV."
Reader = Callable[[RValue, str], Part]


def _read(file: File) -> Parts:
    def part(name: str, read: Reader, value: RValue) -> Part:
        label = file.label if name == "data" else f"{file.label}, object '{name}'"
        with parsing(label, _DAMAGED, _FIX):
            return read(value, label)

    with parsing(file.label, _DAMAGED, _FIX):
        found = [one for item in saved_objects(file).items() for one in _readable(*item)]
    if not found:
        raise DataError(f"{file.label} holds no network, matrix or data frame. {_FIX}")
    return {one[0]: cache(partial(part, *one)) for one in found}


def _readable(name: str, value: RValue) -> Iterator[tuple[str, Reader, RValue]]:
    """The objects that may be networks or tables, also inside lists, named as R would."""
    classes, shape = set(value.classes), _shape(value)
    if "igraph" in classes:
        yield name, _igraph, value
    elif "network" in classes:
        yield name, _statnet, value
    elif "data.frame" in classes:
        yield name, _data_frame, value
    elif {"Dim", "Dimnames"} <= (slots := value.attributes.keys()):
        yield name, _sparse_matrix if slots & {"i", "j"} else _dense_matrix, value
    elif classes & {"sienaDependent", "sienaNet", "siena", "sienadata", "sienaGroup"}:
        yield from _siena(name, value)
    elif len(shape) == 2:
        yield name, _matrix, value
    elif len(shape) == 3 and all(shape):
        # Most packages stack their matrices along the last axis, and sna along the first.
        waves = _waves(value, shape, 0 if shape[0] != shape[1] == shape[2] else 2)
        yield from ((f"{name}[{wave}]", _matrix, one) for wave, one in waves)
    else:
        for inner, item in value.items.items():
            found = _readable(inner if name == "data" else f"{name}${inner}", item)
            # The tables inside a fitted model, or any other classed list, are its own business.
            yield from (
                one for one in found if classes <= {"list"} or one[1] in (_igraph, _statnet)
            )


def _siena(name: str, value: RValue) -> Iterator[tuple[str, Reader, RValue]]:
    """The waves of RSiena's networks, and a table of the actors' constant covariates."""
    if "depvars" in value.items:
        for inner, variable in value.items["depvars"].items.items():
            yield from _siena(inner if name == "data" else f"{name}${inner}", variable)
        if (covariates := value.items.get("cCovars", RValue())).items:
            yield f"{name}$nodes".removeprefix("data$"), _siena_covariates, covariates
    elif "sienaGroup" in value.classes:
        for inner, group in value.items.items():
            yield from _siena(inner if name == "data" else f"{name}${inner}", group)
    elif value.attribute("type").texts in (["oneMode"], ["bipartite"]):
        is_sparse = isinstance(value.data, list)
        for wave, one in value.items.items() if is_sparse else _waves(value, _shape(value), 2):
            if is_sparse:
                weights = RValue(_without_structural_codes(one.attribute("x").data))
                yield (
                    f"{name}[{wave}]",
                    _sparse_matrix,
                    RValue(None, {**one.attributes, "x": weights}),
                )
            else:
                yield (
                    f"{name}[{wave}]",
                    _matrix,
                    replace(one, data=_without_structural_codes(one.data)),
                )


def _without_structural_codes(cells: np.ndarray) -> np.ndarray:
    """RSiena writes 10 for a tie that could not be, and 11 for one that had to be."""
    return np.select([cells == 10, cells == 11], [np.nan, 1], cells.astype(float))


def _siena_covariates(value: RValue, label: str) -> Table:
    columns = {}
    for name, covariate in value.items.items():
        is_centred = covariate.attribute("centered").cell() is not False
        mean = covariate.attribute("mean").cell() if is_centred else 0
        # RSiena has taken away the mean, and adding it back leaves an error of rounding.
        columns[name] = (covariate.column() + mean).round(10)
    frame = pd.DataFrame(columns)
    return frame_table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="id")), label)


def _waves(value: RValue, shape: list[int], axis: int) -> Iterator[tuple[object, RValue]]:
    kept = [at for at in range(3) if at != axis]
    names = value.attribute("dimnames").data or [RValue()] * 3
    about = {"dim": RValue(np.take(shape, kept)), "dimnames": RValue([names[at] for at in kept])}
    cells = value.data.reshape(shape, order="F")
    for at, wave in enumerate(names[axis].texts or range(1, shape[axis] + 1)):
        yield wave, RValue(cells.take(at, axis).ravel(order="F"), about)


def _shape(value: RValue) -> list[int]:
    is_vector = isinstance(value.data, np.ndarray)
    return [int(size) for size in value.attribute("dim").texts] if is_vector else []


def _dimension_names(value: RValue, axis: int) -> list[str]:
    names = value.attribute("dimnames").data or value.attribute("Dimnames").data
    return names[axis].texts if names else []


def _columns(value: RValue) -> dict[str, pd.Series]:
    return {name: item.column() for name, item in value.items.items() if item.data is not None}


def _data_frame(value: RValue, label: str) -> Table:
    names = column_names(value.attribute("names").texts)
    # A matrix or a data frame inside a column has no single cell for each row.
    items = {
        name: item
        for name, item in zip(names, value.data, strict=True)
        if "data.frame" not in item.classes and _shape(item)[1:] in ([], [1])
    }
    frame = pd.DataFrame({name: item.column() for name, item in items.items()})
    rows = value.attribute("row.names")
    has_names = rows.data is not None and rows.data.dtype == object
    return labelled_table(
        frame.set_axis(rows.texts) if has_names else frame,
        label,
        {name: "".join(item.attribute("label").texts) for name, item in items.items()},
        {name: item.value_labels for name, item in items.items() if "labels" in item.attributes},
        [name for name, item in items.items() if {"na_values", "na_range"} & set(item.attributes)],
    )


def _matrix(value: RValue, label: str) -> Table:
    rows, width = _shape(value)[:2]
    check_cells(max(rows, 1) * max(width, 1), label)
    down, across = (_dimension_names(value, axis) or None for axis in (0, 1))
    cells = value.data.reshape(width, rows).T
    return frame_table(pd.DataFrame(cells, down, across), label)


def _dense_matrix(value: RValue, label: str) -> Table:
    """The Matrix package's dense classes, whose second and third letters say what is stored."""
    rows, width = map(int, value.attribute("Dim").data)
    check_cells(rows * width, label)
    structure, stored = value.classes[0][1:3], value.attribute("x").data.astype(float)
    names = value.attribute("Dimnames")
    if "uplo" in value.attributes:
        # R runs down the columns, so its upper half is the lower half here.
        half = np.tri(rows, dtype=bool)
        half = half if value.attribute("uplo").texts == ["U"] else half.T
        cells = np.zeros((rows, rows))
        cells[half] = stored if len(stored) < rows * rows else stored.reshape(rows, rows)[half]
        if not structure.startswith("t"):
            cells = np.where(half, cells, cells.T)
            names = RValue([max(names.data, key=lambda side: len(side.texts))] * 2)
        stored = cells.ravel()
    return _matrix(RValue(stored, {"dim": value.attribute("Dim"), "dimnames": names}), label)


def _sparse_matrix(value: RValue, label: str) -> EdgeRows:
    """The Matrix package's compressed rows, columns or triplets. A symmetric one stores a half."""
    rows, width = map(int, value.attribute("Dim").data)
    check_node_count(rows + width * (rows != width), label)
    i, j, weights = (value.attribute(slot).data for slot in "ijx")
    if i is None or j is None:
        sizes = np.diff(value.attribute("p").data)
        check_cells(int(np.abs(sizes).sum()), label)
        expanded = np.repeat(np.arange(len(sizes)), sizes)
        i, j = (expanded if index is None else index for index in (i, j))
    down, across = _dimension_names(value, 0), _dimension_names(value, 1)
    two_mode = rows != width or bool(down and across and set(down).isdisjoint(across))
    names = down + across if two_mode else down or across
    n, half = rows + width * two_mode, value.classes[0][1] == "s"
    graph = graph_of_columns(
        label,
        n,
        {"name": pd.Series(names)} if len(names) == n else {},
        np.column_stack([i, j + rows * two_mode]),
        {} if weights is None else {"weight": pd.Series(weights)},
        directed=not (half or two_mode),
        first_mode=rows * two_mode,
    )
    return replace(graph, cells=not half)


def _igraph(value: RValue, label: str) -> EdgeRows:
    n, directed, source, target, *_, attributes = value.data[:9]
    nodes, edges = attributes.data[2:4]
    ends = np.column_stack([source.data, target.data])
    return graph_of_columns(
        label, int(n.cell()), _columns(nodes), ends, _columns(edges), directed=directed.cell()
    )


def _statnet(value: RValue, label: str) -> EdgeRows:
    about = {name: item.cell() for name, item in value.items["gal"].items.items()}
    if about.get("hyper"):
        raise DataError(f"{label} has hyperedges, which join more than two nodes. {_FIX}")
    # A deleted edge leaves an empty place in the list.
    edges = [edge.items for edge in value.items["mel"].data if edge.data]
    ends = np.array([[edge["outl"].cell(), edge["inl"].cell()] for edge in edges]).reshape(-1, 2)
    nodes = _records(value.items["val"].data).drop(columns="na", errors="ignore")
    ties = _records([edge["atl"] for edge in edges])
    # statnet has no usual name for weights, and calls them NULL when it is given none.
    ties = ties.rename(columns={} if "weight" in ties else {"NULL": "weight"})
    if "na" in ties and (unknown := ties.pop("na").eq(True)).any():
        ties["weight"] = pd.Series(ties.get("weight", 1.0), ties.index, float).mask(unknown)
    return graph_of_columns(
        label,
        int(about["n"]),
        dict(nodes.rename(columns={} if "name" in nodes else {"vertex.names": "name"}).items()),
        ends - 1,
        dict(ties.items()),
        directed=bool(about["directed"]),
        first_mode=int(about.get("bipartite") or 0) % max(int(about["n"]), 1),
    )


def _records(lists: list[RValue]) -> pd.DataFrame:
    return pd.DataFrame([{name: one.cell() for name, one in row.items.items()} for row in lists])


R_DATA = Format(
    "R data",
    _read,
    rb"RD[XAB][23]\r?\n|[XB]\n[\0\x02\x03]\0\0|A\r?\n[23]\r?\n\d{6}\r?\n",
    several="ask",
    plural="objects",
)
