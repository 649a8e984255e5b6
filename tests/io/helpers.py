"""Small files written in the tests, and networks as plain values to compare."""

import io
import re
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np
import pytest
from openpyxl import Workbook
from scipy import sparse

from pcabm import PCABMError
from pcabm.io import Upload, read_network


def file(content, name="edges.csv"):
    if isinstance(content, str | bytes):
        return Upload(name, content.encode() if isinstance(content, str) else content)
    return content


def read(edges, nodes=None, name="edges.csv", **options):
    network = read_network(file(edges, name), file(nodes, "nodes.csv"), **options)
    assert_well_formed(network)
    return network


def refusal(*files, **options):
    with pytest.raises(PCABMError) as caught:
        read(*files, **options)
    return str(caught.value)


def entries(matrix, ids):
    upper = sparse.triu(sparse.coo_array(matrix), 1)
    return {
        "-".join(sorted((str(ids[i]), str(ids[j])))): value
        for i, j, value in zip(upper.row, upper.col, upper.data, strict=True)
    }


def ties(network):
    """{'a-b': weight}."""
    return entries(network.adjacency, network.nodes.index)


def arcs(network, matrix=None):
    """{'a>b': weight}."""
    cells, ids = (network.adjacency if matrix is None else matrix).tocoo(), network.nodes.index
    return {f"{ids[i]}>{ids[j]}": w for i, j, w in zip(*cells.coords, cells.data, strict=True)}


def values(network, attribute):
    return network.nodes[attribute].dropna().to_dict()


def notes(network):
    return "\n".join(network.notes)


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    # openpyxl stamps the time on the archive and inside it; seeded tests need the same bytes.
    with ZipFile(content) as saved:
        members = {name: saved.read(name) for name in saved.namelist()}
    members["docProps/core.xml"] = re.sub(
        rb"[\d-]{10}T[\d:]{8}", b"2000-01-01T00:00:00", members["docProps/core.xml"]
    )
    return zipped(members, "book.xlsx")


def zipped(members, name="files.zip"):
    with ZipFile(content := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for member, text in members.items():
            archive.writestr(ZipInfo(member), text, ZIP_DEFLATED)
    return Upload(name, content.getvalue())


def assert_well_formed(network):
    A = network.adjacency
    assert isinstance(A, sparse.csr_array)
    assert (A.dtype, A.indices.dtype) == (np.float64, np.int32)
    assert A.shape == (network.n_nodes,) * 2
    assert A.has_canonical_format
    assert ((A.data > 0) & np.isfinite(A.data)).all()
    assert not A.diagonal().any()
    assert network.directed or (A != A.T).nnz == 0
    assert network.nodes.index.name == "id"
    assert network.nodes.index.is_unique
    assert all(kind == "str" or kind.kind in "iuf" for kind in network.nodes.dtypes)
