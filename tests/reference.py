"""Other people's data, read in place. Set PCABM_TEST_DATA if it lives elsewhere."""

import json
import os
from pathlib import Path

import pytest

import pcabm

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("PCABM_TEST_DATA", ROOT.parent / "shared" / "data"))

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the reference data is not distributed; set PCABM_TEST_DATA"
)

BUNDLED = ["flights", "football", "political_blogs"]
CASES = sorted([*BUNDLED, "email", "high_school", "law_firm", "simulated_school"])
NETWORKS = [pytest.param(name, marks=[] if name in BUNDLED else [needs_data]) for name in CASES]
"""The names for :func:`real_network`, as a test's parameters."""


def case(name):
    """A reference network and its known answers."""
    folder = DATA / "cases" / name
    network = pcabm.read_network(folder / "edges.csv", nodes=folder / "nodes.csv")
    return network, json.loads((folder / "expected.json").read_text("utf-8"))


def real_network(name):
    """The copy that ships with the library, where there is one."""
    return getattr(pcabm.datasets, name)() if name in BUNDLED else case(name)[0]
