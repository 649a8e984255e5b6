"""The docs' examples run, their links lead somewhere, and the tutorial is true to the product."""

import re
import shlex

import numpy as np
import pytest
from reference import ROOT

import pcabm
from pcabm.cli import main
from pcabm.datasets.templates import TEMPLATES

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = " ".join((ROOT / "docs" / "tutorial.md").read_text("utf-8").replace("\n>", "").split())


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture
def beside_the_templates(tmp_path, monkeypatch):
    for name, content in TEMPLATES.items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/whole-studies.md"])
def test_python_examples(page, beside_the_templates, capsys):
    exec("\n".join(blocks(page, "python")), {})
    printed, text = capsys.readouterr().out, (ROOT / page).read_text("utf-8")
    assert "Joint estimates" in printed
    assert all(f"{n} nodes changed" in printed for n in re.findall(r"(\d+ of \d+) pupils", text))


def test_command_examples(beside_the_templates):
    commands = "".join(blocks("docs/api.md", "sh")).splitlines()
    assert [main(shlex.split(command)[1:]) for command in commands] == [0, 0, 0, 0]


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name} links to {target}"
            if anchor:
                text = linked.read_text("utf-8").lower().replace(" ", "-")
                assert f"#-{anchor}\n" in text, f"{page.name} links to {target}#{anchor}"


def test_the_tutorial_calls_things_what_the_app_calls_them():
    sources = [*(ROOT / "pcabm" / "ui").rglob("*.py"), *(ROOT / "pages").glob("*.py")]
    app = "".join(path.read_text("utf-8") for path in sources)
    labels = set(re.findall(r"\*\*(.+?)\*\*", TUTORIAL))
    # These are put together as the app runs, or are named in the library.
    labels -= {
        "Same club",
        "Joint",
        "Two-step",
        "LaTeX",
        "PNG",
        "SVG",
        "Higher",
        "Sender",
        "Receiver",
    }
    assert len(labels) > 40
    assert [label for label in labels if not re.search(rf'["*]{re.escape(label)}["*]', app)] == []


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
