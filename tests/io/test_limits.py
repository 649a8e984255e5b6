import gzip
import re
import subprocess
import sys

import pytest

from pcabm import _limits
from tests.io.helpers import read, refusal, ties, workbook, zipped
from tests.reference import ROOT

BILLIONS = 4_000_000_000


@pytest.mark.parametrize(
    "text",
    [
        f"*Vertices {BILLIONS}\n*Edges\n1 2\n",
        f"DL N={BILLIONS} FORMAT=EDGELIST1\nDATA:\n1 2\n",
        f"%%MatrixMarket matrix coordinate pattern general\n{BILLIONS} {BILLIONS} 1\n1 2\n",
        "*Vertices 4000000\n*Matrix\n0 1\n",
        "DL N=4000000\nDATA:\n0 1\n",
        "<graphml>" + "<graph>" * 5000,
        "graph [ " + "node [ " * 5000,
        '{"nodes": ' + "[" * 5000,
        "a,b\n" * 20_000 + "c," * 20_000 + "\n",
    ],
    ids=lambda text: text[:24],
)
def test_a_small_file_cannot_ask_for_much(text):
    assert "limit" in refusal(text)


def test_size_limits(monkeypatch, tmp_path):
    monkeypatch.setattr("pcabm.io.sources.files.MAX_FILE_BYTES", 1000)
    monkeypatch.setattr("pcabm.io.sources.files.MAX_UNPACKED_BYTES", 2000)
    text = "a,b\n" * 600
    (path := tmp_path / "large.csv").write_text(text)
    for source in (text, path):
        assert "is more than the limit" in refusal(source)
    for source in (gzip.compress(text.encode(), mtime=0), zipped({"edges.csv": text})):
        assert "unpacks to more than the limit" in refusal(source)
    assert ties(read(gzip.compress(text[:2000].encode(), mtime=0))) == {"a-b": 1}


def test_a_stray_cell_far_from_a_sheets_data_is_refused():
    rows = [["from", "to"], *([[1, 2]] * 8000), {"XFD": "stray"}]
    assert "stray cells" in refusal(workbook(Edges=rows))


def test_xml_entities_are_not_expanded(tmp_path):
    (secret := tmp_path / "private.txt").write_text("private words")
    for entity in ('"laughs"', f'SYSTEM "{secret.as_uri()}"'):
        text = (
            f'<!DOCTYPE g [<!ENTITY e {entity}>]><graphml><graph><node id="&e;"/></graph></graphml>'
        )
        assert "entities" in refusal(text)


def test_the_manual_states_every_limit():
    manual = (ROOT / "docs/reference/formats.md").read_text(encoding="utf-8")
    stated = set(re.findall(r"\d[\d,]*", manual.partition("## Limits")[2]))
    for name, limit in vars(_limits).items():
        if name.startswith("MAX_"):
            assert f"{limit // 2**20 if name.endswith('BYTES') else limit:,}" in stated, name


def test_parsers_load_only_when_needed():
    heavy = ["igraph", "networkx", "openpyxl", "python_calamine", "requests"]
    heavy += ["pyreadstat", "rapidfuzz", "rdata"]
    code = (
        "import sys, pcabm.io, pcabm.datasets.catalogue, pcabm.datasets.templates; "
        f"print([name for name in {heavy} if name in sys.modules])"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert result.stdout.strip() == "[]", result.stderr
