"""Tables, graphs, figures and the script."""

import csv
import io
import json
import runpy
import shutil
import subprocess
import sys
import zipfile
from functools import partial
from xml.etree import ElementTree

import awkward
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from ink import data_pixels, ink

import pcabm
from pcabm import export, plots
from pcabm.io import Upload
from pcabm.plots import checks, results
from pcabm.plots.picture.look import Look, Partition
from pcabm.plots.picture.nodes import NodePicture
from pcabm.plots.positions.placing import force_layout
from pcabm.plots.style import GREY, PALETTE


@pytest.fixture(scope="module")
def fit():
    return awkward.fit()


def test_coefficients_keep_their_precision_and_name_their_errors(fit):
    robust = fit.with_errors("robust")
    readers = {"csv": pd.read_csv, "xlsx": partial(pd.read_excel, engine="openpyxl")}
    for file_format, read in readers.items():
        table = read(io.BytesIO(export.coefficients(robust, file_format, "two-step")), index_col=0)
        assert list(table.index) == awkward.TERMS
        np.testing.assert_allclose(table.iloc[:, :7], robust.two_step_coefficients, rtol=1e-12)
        assert set(table["errors"]) == {"robust (HC0)"} and set(table["estimates"]) == {"two-step"}


def test_no_spreadsheet_cell_is_a_formula(fit):
    nodes = export.node_table(fit)
    rows = list(csv.reader(io.StringIO(export.table(nodes).decode("utf-8-sig"))))
    assert not [cell for row in rows for cell in row if cell[:1] in tuple("=+@")]
    assert rows[3][0] == "'=SUM(A1)" and rows[-1][:3] == ["loner", "", ""]
    sheet = openpyxl.load_workbook(io.BytesIO(export.table(nodes, "xlsx"))).active
    assert not [cell for row in sheet for cell in row if cell.data_type == "f"]
    assert [cell.value for cell in sheet["A"][1:]] == list(nodes.index)
    signed = export.table(pd.DataFrame({"x": [-1.5]}, pd.Index(["-3"], name="id")))
    assert signed.decode("utf-8-sig").split() == ["id,x", "-3,-1.5"]


def test_latex_escapes_every_special_character(fit):
    text = export.table(pd.DataFrame({"a_b": ["50% & $x$ -1"]}, [r"[\end{x}#~^"]), "tex").decode()
    escaped = r"{[}\textbackslash{}end\{x\}\#\textasciitilde{}\textasciicircum{}"
    assert escaped + r" & 50\% \& \$x\$ $-$1 \\" in text and r"a\_b" in text
    assert "Poisson standard errors" in export.coefficients(fit, "tex").decode()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_and_fits_the_page(fit, tmp_path):
    many = pcabm.regression_table({f"Model {number}": fit for number in range(8)})
    tables = export.coefficients(fit, "tex") + export.table(many, "tex")
    preamble = rb"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_bytes(preamble + tables + rb"\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    assert b"Overfull" not in subprocess.check_output(command, cwd=tmp_path)


@pytest.mark.parametrize("kind", ["graphml", "gexf"])
def test_graph_files_round_trip(kind):
    base = awkward.network()
    rng = np.random.default_rng(0)
    scale = rng.uniform(1, 2, base.n_nodes)
    nodes = base.nodes.assign(x=scale, start=7, community="theirs")
    network = pcabm.Network.from_matrix(base.adjacency.toarray() * np.outer(scale, scale), nodes)
    fit = pcabm.fit(network)
    content = getattr(export, kind)(fit)
    back = pcabm.read_network(Upload(f"network.{kind}", content))
    assert list(back.nodes.index) == list(network.nodes.index)
    np.testing.assert_allclose(back.adjacency.toarray(), network.adjacency.toarray())
    assert back.nodes[awkward.GROUP].equals(network.nodes[awkward.GROUP])
    np.testing.assert_allclose(back.nodes[awkward.AGE], network.nodes[awkward.AGE])
    assert list(back.nodes["community (pcabm)"][:-1]) == list(fit.labels[:-1])
    assert set(back.nodes["community"]) == {"theirs"}
    np.testing.assert_allclose(back.nodes["x (pcabm)"], scale)
    graph = getattr(nx, f"read_{kind}")(io.BytesIO(content))
    assert [data["label"] for data in graph.nodes.values()] == list(network.nodes.index)
    spots = [data["viz"]["position"] if kind == "gexf" else data for data in graph.nodes.values()]
    across = [spot["x"] for spot in spots]
    assert np.corrcoef(across, force_layout(network)[:, 0])[0, 1] > 0.9999


def test_networkx_sees_the_positions_and_colours_in_gexf(fit):
    positions = np.random.default_rng(0).uniform(-1, 1, (fit.network.n_nodes, 2))
    positions[0], positions[1] = np.nan, 1
    graph = nx.read_gexf(io.BytesIO(export.gexf(fit, positions)))
    drawn = [data["viz"] for data in graph.nodes.values()]
    assert "position" not in drawn[0]
    places = [[viz["position"][axis] for axis in "xy"] for viz in drawn[1:]]
    np.testing.assert_allclose(places, 500 * positions[1:])
    colours = ["#{r:02x}{g:02x}{b:02x}".format(**viz["color"]) for viz in drawn]
    expected = [GREY if pd.isna(label) else PALETTE[label - 1] for label in fit.labels]
    assert colours == [shade.lower() for shade in expected] and len(set(colours)) == 3


def ring(ids, **attributes):
    ties = np.roll(np.eye(len(ids)), 1, axis=1)
    return pcabm.fit(pcabm.Network.from_matrix(ties, pd.DataFrame(attributes, ids)), k=1)


def test_attributes_that_gephi_would_draw_with_are_renamed():
    drawn = ["size", "Color", "LABEL", "z", "r", "g", "B", "X", "xpos", "NodeLabel"]
    names = [*drawn, " size", "a b", "a_b", "größe", "身高", "?"]
    fit = ring(list("abcd"), **{name: np.arange(4) + 10 * at for at, name in enumerate(names)})
    node = nx.read_graphml(io.BytesIO(export.graphml(fit))).nodes["a"]
    assert node["label"] == "a" and not set(drawn) & set(node)
    assert [node[f"{name}_pcabm"] for name in drawn] == list(range(0, 100, 10))
    rest = ["size_pcabm_pcabm", "a_b_pcabm", "a_b", "größe", "身高", "_"]
    assert [node[name] for name in rest] == list(range(100, 160, 10))
    back = pcabm.read_network(Upload("ring.graphml", export.graphml(fit))).nodes.loc["a"]
    assert list(back[["size (pcabm)", "a b (pcabm)", "a_b", "?"]]) == [0, 110, 120, 150]
    node = nx.read_gexf(io.BytesIO(export.gexf(fit))).nodes["a"]
    assert (node["label"], node["LABEL (pcabm)"], node["size"], node["a b"]) == ("a", 20, 0, 110)


@pytest.mark.parametrize(
    ("ids", "written"),
    [
        (["Zoë", "北京", "a.b-c:d", "07"], None),
        (["Ana Li", "a&b", "NA", "07"], ["n0", "n1", "n2", "n3"]),
        (["n3", "n2", "n1", "n0"], ["n0", "n1", "n2", "n3"]),
    ],
)
def test_graphml_ids_are_tokens_and_read_back(ids, written):
    fit = ring(ids, Name=list("pqrs"), label=list("tuvw"))
    assert list(nx.read_graphml(io.BytesIO(export.graphml(fit)))) == (written or ids)
    for kind in ("graphml", "gexf"):
        back = pcabm.read_network(Upload(f"ring.{kind}", getattr(export, kind)(fit)))
        assert list(back.nodes.index) == ids
        assert {"p", "t"} <= set(back.nodes.iloc[0])


def test_figures_carry_their_legends_and_text_as_text(fit):
    picture = plots.communities(fit, colour_by=awkward.GROUP, left_out=True)
    assert "<script" not in json.dumps(json.loads(picture.to_json()))
    words = " ".join(ElementTree.fromstring(export.image(picture)).itertext())
    assert "<script>window.hacked" in words and "=1+1 (20)" in words and "Missing (1)" in words
    words = " ".join(ElementTree.fromstring(export.image(plots.forest(fit))).itertext())
    assert "**x** $y$" in words and "Two-step" in words


def test_every_figure_of_a_fit_draws_in_its_colours(fit):
    flights = pcabm.fit(pcabm.datasets.flights(), k=2, method="scwa")
    for figure in [
        plots.communities(fit, "community"),
        plots.communities(flights, "map"),
        plots.communities(fit, "discs"),
        plots.communities(fit, shape_by=awkward.GROUP, size_by=awkward.AGE),
        plots.sorted_matrix(fit),
        checks.error_kinds(fit),
        results.shares_histogram(fit.certainty, Partition.of(fit), "Certainty"),
    ]:
        assert ink(figure, PALETTE[0]) > 200


def test_the_ribbons_of_a_ladder_are_drawn():
    figure = plots.ladder_splits(pcabm.ladder(pcabm.datasets.karate()))
    figure.data = [trace for trace in figure.data if trace.type == "scatter" and trace.fill]
    assert (np.ptp(data_pixels(figure), axis=1) > 20).mean() > 0.2


def test_the_script_repeats_the_fit_in_a_fresh_process(tmp_path):
    network = awkward.network().largest_component()
    fit = pcabm.fit(network, awkward.TERMS, 3, seed=5, errors="node", missing="median")
    zipfile.ZipFile(io.BytesIO(export.script(fit))).extractall(tmp_path / "unpacked")
    driver = (
        "import runpy, pcabm; fit = runpy.run_path('unpacked/reproduce.py')['fit'];"
        "pcabm.Project(fit.network, fits={'again': fit}).save('again.pcabm')"
    )
    command = [sys.executable, "-X", "utf8", "-c", driver]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert output.decode().splitlines() == fit.summary().splitlines()
    again = pcabm.open_project(tmp_path / "again.pcabm").fits["again"]
    assert again.log_likelihood == fit.log_likelihood and again.memberships.equals(fit.memberships)


@pytest.mark.slow
def test_every_export_says_which_model_it_is_from(tmp_path):
    truth = pcabm.simulate.planted(150, k=2, activity_sd=0.5)
    levels = pcabm.ladder(truth.network, truth.covariates, degree_corrected=True)
    fit, papers = levels.fit(), pcabm.fit(truth.network, truth.covariates)
    models = pd.read_csv(io.BytesIO(export.coefficients(fit)))["model"]
    assert list(models[:2]) == ["degree-corrected"] * 2 and "absorbed" in models[2]
    models = pd.read_csv(io.BytesIO(export.coefficients(papers)))["model"]
    assert set(models) == {"the paper's model, without degree correction"}
    assert b"; degree-corrected. The nodes' activities absorb" in export.coefficients(fit, "tex")
    assert export.node_table(fit)["activity (pcabm)"].dropna().tolist() == fit.activity.tolist()
    report = export.report(fit, ladder=levels, placebo=pcabm.placebo_test(fit, draws=10)).decode()
    for words in ("is degree-corrected", "activities absorb", "best for K = 2", "Made-up"):
        assert words in report
    report = export.report(papers).decode()
    assert "model, without degree correction.</p>" in report and "is degree-corrected" not in report
    zipfile.ZipFile(io.BytesIO(export.script(fit))).extractall(tmp_path)
    assert runpy.run_path(str(tmp_path / "reproduce.py"))["fit"].summary() == fit.summary()


def test_ties_end_on_their_nodes_in_a_nearly_flat_layout():
    network = pcabm.Network.from_matrix(nx.to_numpy_array(nx.path_graph(3)))
    placed = np.array([[-1, -2e-5], [0, 3e-5], [1, 1.6e-4]])
    figure = NodePicture(network, placed, None, Look()).figure
    paths = "".join(shape.path for shape in figure.layout.shapes)
    ends = {float(point.split(",")[1]) for point in paths.replace("L", "M").split("M")[1:]}
    assert sorted(ends) == pytest.approx(np.unique(figure.data[0].y), abs=1e-9)
