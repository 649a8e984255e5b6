"""The exports, compiled and rendered as a reader gets them, against the table on the screen."""

import io
import os
import re
import shutil
import subprocess
import warnings
from functools import partial

import classroom
import pandas as pd
import pytest
from simulated_app import App

import pcabm
from pcabm import export, plots
from pcabm.export import fonts
from pcabm.export.published import regression_of
from pcabm.export.tables import published_table
from pcabm.recipes.dataset import adapted

TERMS = "same(seat)", "absdiff(income)", "logsum(age+1)", "factor(room)", "pair(log km)"
DOCUMENT = r"""\documentclass{article}\usepackage{booktabs,graphicx}\pagestyle{empty}
\begin{document}\input{table}\end{document}"""
FIGURE = re.compile(r"-?[\d,]*\d\.\d+(?:\*+|†)?")


def need(is_there, what):
    if not is_there:
        (pytest.fail if os.environ.get("PCABM_REQUIRE_TOOLS") else pytest.skip)(f"no {what}")


def run(folder, program, *arguments):
    need(shutil.which(program), program)
    subprocess.run([program, *arguments], cwd=folder, check=True, capture_output=True, timeout=300)


def printed(folder):
    run(folder, "pdftotext", "-layout", "-enc", "UTF-8", "paper.pdf")
    return (folder / "paper.txt").read_text("utf-8").replace("−", "-").replace("∗", "*")


def compiled(content, folder):
    (folder / "table.tex").write_bytes(content)
    (folder / "paper.tex").write_text(DOCUMENT)
    run(folder, "pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex")
    return printed(folder)


def rendered(content, folder):
    (folder / "paper.docx").write_bytes(content)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    run(folder, "soffice", profile, "--headless", "--convert-to", "pdf", "paper.docx")
    return printed(folder)


def assert_has_rows(text, table):
    lines = [FIGURE.findall(line) for line in text.splitlines()]
    for _, row in table.iterrows():
        assert FIGURE.findall(" ".join([row.name, *row])) in lines, f"{row.name} is not in\n{text}"


@pytest.fixture(scope="module")
def app():
    network = adapted(classroom.recipe()).dataset.network
    return App(network, pcabm.Settings(TERMS, degree_corrected=True)).open("fit").click("Fit")


def test_the_screen_gives_a_tiny_coefficient_per_a_round_number(app):
    shown = app.open("fit").table.loc["Gap in income, per 10,000"]
    exact = app.fit.coefficients.loc["absdiff(income)"]
    assert float(shown["Estimate"].rstrip("*")) == pytest.approx(1e4 * exact["estimate"], abs=5e-4)
    assert float(shown["Rate ratio"]) == pytest.approx(exact["rate_ratio"] ** 1e4, abs=5e-4)
    assert shown["t"] == f"{exact['t']:.2f}"
    assert "Gap in income, per 10,000" in plots.forest(app.fit).layout.yaxis.ticktext


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["latex", "word"])
def test_the_printed_table_has_the_figures_on_the_screen(app, kind, tmp_path):
    shown = app.open("fit").table
    if kind == "latex":
        text = compiled(export.coefficients(app.fit, "tex"), tmp_path)
    else:
        text = rendered(export.word(app.fit), tmp_path)
    assert shown.shape == (6, 6)
    assert_has_rows(text, shown)
    for words in ("ratio", "10,000", "not tested", "absorb", "Testing whether"):
        assert words in " ".join(text.split())
    assert not re.search(r"(same|absdiff|logsum|factor|pair)\(", text)


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_spreadsheets_have_the_figures_on_the_screen(app, file_format):
    read = pd.read_csv if file_format == "csv" else partial(pd.read_excel, engine="openpyxl")
    saved, shown = (
        read(io.BytesIO(export.coefficients(app.fit, file_format))),
        app.open("fit").table,
    )
    for ours, theirs in [("shown_estimate", "Estimate"), ("shown_std_error", "SE")]:
        on_screen = shown[theirs].str.rstrip("*†").astype(float)
        assert list(saved[ours]) == pytest.approx(list(on_screen), abs=5e-4)
    assert list(saved["estimate"]) == pytest.approx(list(app.fit.coefficients["estimate"]))
    assert "not tested" in saved["significance"][0]


@pytest.mark.slow
def test_fits_side_by_side_are_saved_as_on_the_screen(app, tmp_path):
    shown = app.open("compare").set("compare", "Regression table").table
    table = regression_of({"Fit 1": app.fit}, "joint")
    assert_has_rows(compiled(published_table(table, "tex"), tmp_path), shown[:6])
    saved = pd.read_csv(io.BytesIO(published_table(table, "csv")), index_col=0)["Fit 1"]
    assert saved.str.replace("−", "-").equals(shown["Fit 1"])
    assert saved.str.startswith("−").any() and "“Combined age + 1" in saved["Degree correction"]


@pytest.mark.parametrize(
    ("cell", "saved"),
    [
        ("-1,234.5", "-1,234.5"),
        ("-0.512* (0.230)", "−0.512* (0.230)"),
        ("-3 to -1", "'-3 to -1"),
        ("-2*3", "'-2*3"),
        ("-1 (A1)", "'-1 (A1)"),
    ],
)
def test_a_negative_figure_gets_no_apostrophe_and_is_no_formula(cell, saved):
    content = export.table(pd.DataFrame({"cell": [cell]}))
    assert pd.read_csv(io.BytesIO(content), dtype=str)["cell"][0] == saved


@pytest.mark.parametrize("name", ["李小龙", "さくら", "김민준"])
def test_east_asian_names_get_a_font_or_else_a_warning(app, name, monkeypatch):
    figure = plots.communities(app.fit.with_names({1: name}))
    with monkeypatch.context() as patch:
        usual = [font for font in fonts._installed() if font[0] == "DejaVu Sans"]
        patch.setattr(fonts, "_installed", lambda: usual)
        with pytest.warns(UserWarning, match="has no font for"):
            boxes = export.image(figure, "png", 300)
    need(not fonts.fonts_for(name).missing, f"font for {name}")
    with warnings.catch_warnings(action="error"):
        assert export.image(figure, "png", 300) != boxes
