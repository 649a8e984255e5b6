"""Imports point one way, wherever in a file they stand."""

import ast
import dataclasses
import graphlib
import re
import subprocess
import sys

from docstrings import documented
from reference import ROOT

# Each module imports only from its own line or those above it. The longest name counts.
LAYERS = [
    "_arguments _caching _limits _progress _text _threads _version errors pairs",
    "graph",
    "stacking",
    "network",
    "network_views",
    "covariates io.report io.options io.questions io.relations io.vocabulary",
    "io.sources",
    "io.tables io.listing",
    "io.formats io.restarts",
    "io.layouts",
    "io.opening",
    "io.assembly",
    "io.studies",
    "io io.reader",
    "recipes",
    "model model.labels",
    "model.design",
    "model.likelihoods",
    "model.estimation",
    "model.families",
    "model.settings model.automatic model.ordering model.binding model.prepared model.preparation",
    "model.engine model.starts",
    "model.search",
    "model.results",
    "model.fitting model.tracking",
    "analysis datasets simulate storage",
    "teaching",
    "plots",
    "__init__ export",
    "_warming",
    "jobs",
    "ui ui.navigation",
    "ui.state",
    "ui.server",
    "ui.widgets",
    "ui.picture",
    "ui.panels",
    "ui.pages",
    "ui.shell",
    "cli __main__",
]
RANK = {f"pcabm.{name}": rank for rank, names in enumerate(LAYERS) for name in names.split()}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "pcabm").rglob("*.py")
}


def imports(source):
    """The modules that a source names, in functions and type-checking blocks too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "use absolute imports"
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in SOURCES else node.module for name in named)


IMPORTS = {name: set(imports(path.read_text("utf-8"))) for name, path in SOURCES.items()}


def rank(module):
    if module == "pcabm":
        return RANK["pcabm.__init__"]
    return RANK[max((name for name in RANK if f"{module}.".startswith(f"{name}.")), key=len)]


def test_imports_inside_functions_are_seen():
    source = "def late():\n    from pcabm.model import labels\n    import streamlit.web"
    assert list(imports(source)) == ["pcabm.model.labels", "streamlit.web"]


def test_no_module_imports_from_a_later_layer():
    for module, imported in IMPORTS.items():
        for name in imported:
            if name in SOURCES:
                assert rank(name) <= rank(module), f"{module} imports {name}"
            if name.split(".")[0] == "streamlit":
                assert rank(module) >= RANK["pcabm.ui"], f"{module} imports Streamlit"
                assert rank(module) != RANK["pcabm.ui.state"], f"{module} imports Streamlit"


def test_there_is_no_import_cycle():
    graph = {module: imported & set(SOURCES) for module, imported in IMPORTS.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(SOURCES)


def test_importing_the_library_loads_neither_streamlit_nor_plotly():
    code = "import sys, pcabm; print({'streamlit', 'plotly', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_no_pattern_repeats_a_group_possessively():
    # Early releases of Python 3.11, Debian 12's among them, match these wrongly. Use (?>(...)*).
    sources = (ROOT / "pcabm").rglob("*.py")
    assert not [path for path in sources if re.search(r"\)[*+?]\+", path.read_text("utf-8"))]


def foreign_private_names(source):
    """The private attributes that a module reads, and that none of its classes defines."""
    nodes = list(ast.walk(ast.parse(source)))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {
        node.target.id
        for node in nodes
        if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name)
    }
    imported = (a.name for node in nodes if isinstance(node, ast.ImportFrom) for a in node.names)
    used = {node.attr for node in attributes} - own | set(imported)
    return {name for name in used if re.match("_[a-z]", name, re.IGNORECASE)}


def test_a_name_that_another_module_uses_is_not_private():
    assert foreign_private_names("from a import _b\nc._d(c.e, c.__f__)") == {"_b", "_d"}
    # Without its underscore, what a public class stores would be part of the public interface.
    stored = {
        field.name
        for cls in documented().values()
        if dataclasses.is_dataclass(cls)
        for field in dataclasses.fields(cls)
    }
    modules = {name.rpartition(".")[2] for name in SOURCES}
    of_other_packages = {
        "_replace",
        "_fields",
        "_exit",
        "_ArgumentGroup",
        "_tc",
        "_parse_vector_value",
    }
    for module, path in SOURCES.items():
        names = foreign_private_names(path.read_text("utf-8"))
        assert names <= stored | modules | of_other_packages, module
