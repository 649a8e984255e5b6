"""The docs' examples run, their links lead somewhere, and the tutorial is true to the product."""

import importlib
import re
import shlex
from dataclasses import fields

import numpy as np
import pytest
from reference import ROOT

import pcabm
from pcabm.cli import main
from pcabm.covariates.kinds import KINDS, numeric
from pcabm.datasets.templates import TEMPLATES
from pcabm.io import ReadOptions, Upload
from pcabm.io.formats import registry

MANUAL = sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md"))
PAGES = ["README.md", "CONTRIBUTING.md", *MANUAL]


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def in_one_line(page):
    return " ".join(text_of(page).replace("\n>", "").split())


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


TUTORIAL = in_one_line("docs/tutorials/class-survey.md")


@pytest.fixture
def beside_the_templates(tmp_path, monkeypatch):
    for name, content in TEMPLATES.items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [one for one in ["README.md", *MANUAL] if blocks(one, "python")])
def test_python_examples(page, beside_the_templates):
    exec("\n".join(blocks(page, "python")), {})


def test_the_worked_examples_add_a_term_and_a_format(monkeypatch):
    names = dict(vars(numeric))
    exec("\n".join(blocks("CONTRIBUTING.md", "python")), names)
    monkeypatch.setitem(KINDS, "product", names["Product"])
    monkeypatch.setattr(registry, "FORMATS", (*registry.FORMATS, names["TGF"]))
    assert pcabm.read_network(Upload("a.tgf", b"a\nb\nc\nd\n#\na b\nb c\n")).n_nodes == 4
    fit = pcabm.fit(pcabm.datasets.school(), ["product(grade)"], k=1)
    assert list(fit.coefficients.index) == ["product(grade)"]


def test_command_examples(beside_the_templates):
    commands = "".join(blocks("docs/reference/command-line.md", "sh")).splitlines()
    assert {main(shlex.split(command)[1:]) for command in commands} == {0}


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link that stays in the repository."""
    path = ROOT / page
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        yield (path.parent / target).resolve() if target else path, anchor


def test_links_lead_somewhere():
    for page in PAGES:
        for linked, anchor in links(page):
            assert linked.exists(), f"{page} links to {linked}"
            assert not anchor or anchor in anchors(linked), f"{page} links to {linked}#{anchor}"


def test_the_index_lists_every_page():
    listed = {linked for linked, _ in links("docs/README.md")}
    assert [page for page in MANUAL if (ROOT / page).resolve() not in listed] == ["docs/README.md"]


def test_the_code_names_only_pages_that_exist():
    for folder in ("pcabm", "pages", "benchmarks"):
        for path in (ROOT / folder).rglob("*.py"):
            for page in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8")):
                assert page in MANUAL, f"{path.name} names {page}"


def test_the_architecture_names_only_files_that_exist():
    sources = (path for folder in ("pcabm", "tests") for path in (ROOT / folder).rglob("*.py"))
    paths = "\n".join(path.as_posix() for path in (*sources, *ROOT.glob("*.py")))
    named = re.findall(r"`([\w/]+\.py)`", text_of("docs/architecture.md"))
    assert [name for name in named if f"/{name}" not in paths] == []


def test_the_reference_lists_every_public_name_and_reading_option():
    listed = set(re.findall(r"`(\w+)", text_of("docs/api.md"))) | {"simulate"}
    for module in ("", ".io", ".datasets", ".datasets.catalogue", ".simulate", ".plots", ".export"):
        assert set(importlib.import_module(f"pcabm{module}").__all__) - listed == set()
    assert {field.name.removeprefix("node_") for field in fields(ReadOptions)} - listed == set()


def test_the_manual_calls_things_what_the_app_calls_them():
    sources = [*(ROOT / "pcabm" / "ui").rglob("*.py"), *(ROOT / "pages").glob("*.py")]
    app = "".join(path.read_text("utf-8") for path in sources)
    pages = [page for page in MANUAL if page.split("/")[1] in ("tutorials", "how-to", "ideas")]
    labels = {label for page in pages for label in re.findall(r"\*\*(.+?)\*\*", in_one_line(page))}
    # These are put together as the app runs, or are named in the library.
    labels -= {"Same club", "Joint", "Two-step", "LaTeX", "Excel", "Higher", "Sender", "Receiver"}
    assert len(labels) > 100
    assert [label for label in labels if not re.search(rf'["*]{re.escape(label)}["*]', app)] == []


@pytest.mark.slow
def test_the_tutorials_numbers_are_the_librarys(beside_the_templates):
    """If this fails, correct the tutorial and run docs/take_screenshots.py."""
    survey, folded = (pcabm.read_network("class_survey.csv", directed=d) for d in (True, False))
    terms, model = ["same(class)", "same(gender)"], {"degree_corrected": True, "family": "logit"}

    def fitted(network=survey, covariates=terms, **changes):
        return pcabm.fit(network, covariates, "auto", **model | changes)

    ladder = pcabm.ladder(survey, terms, **model)
    fit, evidence = ladder.fit(), ladder.table["evidence"]
    bare, full = fitted(covariates=[]), fitted(covariates=[*terms, "same(club)"])
    between, within = pcabm.tie_rates(survey, "same(class)")["rate"]
    ratios = np.exp(fit.coefficients[["estimate", "ci_low", "ci_high"]]).to_numpy()
    said = [
        " ".join(TEMPLATES["class_survey.csv"].decode().splitlines()[:3]),
        f"| {survey.n_nodes}, one for each pupil",
        f"only {survey.reciprocity:.0%} of the nominations",
        f"gives {folded.n_ties} ties",
        f"there are {survey.n_ties},",
        f"{within:.0%} of the possible nominations within a class were made, against {between:.0%}",
        f"{survey.adjacency.sum() / (60 * 59):.0%} of all pairs",
        "{} communities, of {}, {} and {} pupils".format(fit.k, *fit.sizes),
        "{:.1f} times as high between classmates (95% CI {:.1f} to {:.1f})".format(*ratios[0]),
        "{:.1f} times as high between pupils of the same gender ({:.1f} to {:.1f})".format(
            *ratios[1]
        ),
        f"{bare.k} communities that mostly follow {pcabm.attribute_agreement(bare).index[0]}",
        f"{full.k} community, and an odds ratio of {full.coefficients['odds_ratio'].iloc[2]:.1f}",
        f"{evidence[3]:.0f} at K = 3, against {evidence[2]:.0f} at K = 2 and {evidence[4]:.0f} at",
        f"named {survey.out_degree.min()} to {survey.out_degree.max()} friends",
    ]
    for row in fit.coefficients.itertuples():
        interval = f"{row.ci_low:.3f} to {row.ci_high:.3f}"
        said.append(f"{row.estimate:.3f} | {row.std_error:.3f} | {interval} | {row.odds_ratio:.3f}")
    for name, other in {
        "As above": fit,
        "Without direction": fitted(folded),
        "Without degree correction": fitted(degree_corrected=False),
        "Ties as counts": fitted(family="poisson"),
    }.items():
        placed = 60 - pcabm.attribute_agreement(other).loc["club", "errors"]
        kind = other.coefficients.columns[-1]
        ratio = f"{kind.replace('_', ' ')} {other.coefficients[kind].iloc[0]:.1f}"
        said.append(f"| {name} | {other.k} | {placed} | {ratio} |")
    assert [words for words in said if words not in TUTORIAL] == []

    failed = [check.name for check in pcabm.goodness_of_fit(fit).checks if not check.passed]
    assert failed == ["the out-degrees", "reciprocity"]
    assert len(pcabm.compare(fitted(seed=1), fit).moved) == 1
