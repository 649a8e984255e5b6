"""Terms in words, the report and the Word file."""

import io
import re

import awkward
import docx
import networkx as nx
import pandas as pd
import pytest

import pcabm
from pcabm import export
from pcabm.covariates.kinds import KINDS
from pcabm.covariates.spelling import in_words, term_words

CITED = "PCABM: Pairwise Covariates-Adjusted Block Model for Community Detection"


@pytest.fixture(scope="module")
def fit():
    return awkward.fit().with_names({1: awkward.NAMES[1], 2: awkward.NAMES[2]})


def test_terms_are_put_in_words_wherever_they_stand():
    school = pcabm.datasets.school()
    assert term_words(["same(school)", "absdiff(grade)", "both(gender=male)"], school) == {
        "same(school)": "Same school",
        "absdiff(grade)": "Gap in grade",
        "both(gender=male)": "Both with gender male",
    }
    assert len(set(term_words(["logsum(grade)", "logsum(grade+1)"], school).values())) == 2
    text = "Drop (same(school) and absdiff(grade)), not same(shoe) or sum(s)."
    wanted = "Drop (“Same school” and “Gap in grade”), not same(shoe) or sum(s)."
    assert in_words(text, school) == wanted
    assert in_words(awkward.TERMS[1], awkward.network()) == f"“Gap in {awkward.AGE}”"
    assert len({kind.phrase for kind in KINDS.values()}) == len(KINDS)


def test_names_reach_the_tables_the_graphs_and_the_project(fit):
    names = fit.labels.map(fit.names)
    assert export.node_table(fit)["community name"].equals(names)
    assert "community name" not in export.node_table(awkward.fit())
    assert b",'=SUM(A1)," in export.table(export.node_table(fit))
    graph = nx.read_gexf(io.BytesIO(export.gexf(fit)))
    assert dict(graph.nodes(data="community name"))["@cmd"] == names["@cmd"]
    saved = pcabm.Project(fit.network, fits={"One": fit}).to_bytes()
    assert pcabm.open_project(saved).fits["One"].names == fit.names
    labels = pd.read_csv(io.BytesIO(export.coefficients(fit)))["label"]
    assert list(labels) == [f"Same {awkward.GROUP}", f"Gap in {awkward.AGE}"]


def test_the_word_file_has_the_table_the_methods_and_the_reference(fit):
    document = docx.Document(io.BytesIO(export.word(fit, "two-step")))
    header, *rows = ([cell.text for cell in row.cells] for row in document.tables[0].rows)
    assert [row[0] for row in rows] == [f"Same {awkward.GROUP}", f"Gap in {awkward.AGE}"]
    shown = [float(row[header.index("t")]) for row in rows]
    assert shown == pytest.approx(list(fit.two_step_coefficients["t"]), abs=0.005)
    text = "\n".join(paragraph.text for paragraph in document.paragraphs)
    assert text.startswith(fit.network.name) and "ignoring the communities" in text
    assert CITED in text and "doi:10.1080/01621459.2023.2244731" in text
    bare = docx.Document(io.BytesIO(export.word(pcabm.fit(fit.network))))
    assert not bare.tables and "We fitted" in bare.paragraphs[2].text


def test_the_report_leads_with_the_findings_and_the_portraits(fit):
    report = export.report(fit).decode()
    headings = re.findall("<h2[^>]*>(.*?)</h2>", report)
    assert headings[:3] == ["Findings", "Who is in each community", "Covariates"]
    assert "&lt;img src=x" in report and "<img src=x" not in report and "<script" not in report
    assert CITED in report and "<dt>Joint estimate</dt>" in report and "<dt>Lasso" not in report
