"""Imports point one way."""

import ast
import subprocess
import sys

from reference import ROOT

LAYERS = [
    {"_limits", "_progress", "_text", "_threads", "_version", "errors", "pairs"},
    {"network"},
    {"covariates", "io"},
    {"model"},
    {"analysis", "datasets", "simulate", "storage"},
    {"plots"},
    {"export"},
    {"ui"},
    {"cli", "__init__", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def test_no_module_imports_from_a_layer_above():
    for path in (ROOT / "pcabm").rglob("*.py"):
        own = RANK[path.relative_to(ROOT / "pcabm").parts[0].removesuffix(".py")]
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pcabm."):
                assert RANK[node.module.split(".")[1]] <= own, f"{path} imports {node.module}"
            if isinstance(node, ast.Import) and node.names[0].name == "streamlit":
                assert own >= RANK["ui"], f"{path} imports Streamlit"


def test_importing_the_library_loads_neither_streamlit_nor_plotly():
    code = "import sys, pcabm; print({'streamlit', 'plotly', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
