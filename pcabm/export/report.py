"""A report in one HTML file, with no scripts and nothing to fetch."""

from __future__ import annotations

import base64
import platform
import re
from collections.abc import Hashable, Iterable, Iterator
from html import escape
from importlib.metadata import version
from pathlib import Path

import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm._text import capitalised, percent
from pcabm._version import __version__
from pcabm.analysis.agreement import attribute_agreement
from pcabm.analysis.checks.goodness import GoodnessOfFit, goodness_of_fit, with_advice_for
from pcabm.analysis.checks.placebo import Placebo, placebo_outcome
from pcabm.analysis.explore.structures import wording
from pcabm.analysis.explore.structures.alternatives import Alternatives
from pcabm.analysis.interpretation import (
    CITATION,
    effect_sentences,
    methods_paragraph,
    model_in_words,
    sureness,
)
from pcabm.analysis.portraits import prose
from pcabm.analysis.portraits.describing import Portraits, describe
from pcabm.analysis.selection.choose_k import KChoice
from pcabm.analysis.selection.ladder import Ladder
from pcabm.analysis.tracking import Course
from pcabm.covariates.defaults import coordinates, default_name_column, node_names
from pcabm.covariates.spelling import in_words
from pcabm.export.images import ImageFormat, redrawn
from pcabm.export.markup import table_html
from pcabm.export.published import coefficients_of, course_of, moves_of, study_tables
from pcabm.model.results.fit import Fit
from pcabm.model.results.tables import Estimate
from pcabm.model.results.views import is_divided
from pcabm.plots import checks, results, studies
from pcabm.plots.ladder import ladder_evidence
from pcabm.plots.picture.drawing import communities
from pcabm.plots.picture.look import THUMBNAIL, Partition
from pcabm.plots.picture.nodes import NodePicture
from pcabm.plots.positions.maps import draw_map
from pcabm.plots.positions.placing import force_layout
from pcabm.plots.structures import structure_map
from pcabm.teaching import glossary

_SMALL_FIGURE = 400  # pixels
_LISTED_PAIRS = 5
_LISTED_ATTRIBUTES = 12
_LISTED_MOVES = 50


@checked
def report(
    fit: Fit,
    *,
    estimate: Estimate = "joint",
    picture: go.Figure | None = None,
    goodness: GoodnessOfFit | None = None,
    k_choice: KChoice | None = None,
    ladder: Ladder | None = None,
    placebo: Placebo | None = None,
    name_by: Hashable = None,
    course: Course | None = None,
    alternatives: Alternatives | None = None,
) -> bytes:
    """The findings and portraits, then tables, checks, a methods paragraph and a glossary.

    Parameters
    ----------
    fit : Fit
        What to report.
    estimate : {"joint", "two-step"}, default "joint"
        The estimates that come first, and that the sentences describe.
    picture : plotly.graph_objects.Figure, optional
        It replaces the force layout.
    goodness : GoodnessOfFit, optional
        Without it, that check is run here.
    k_choice, ladder, placebo : optional
        Results of :func:`pcabm.choose_k`, :func:`pcabm.ladder` and :func:`pcabm.placebo_test`.
    name_by : hashable, optional
        The attribute that holds the nodes' names, as in :func:`pcabm.describe`.
    course : Course, optional
        The result of :func:`pcabm.track`, for a section on who moves between the waves.
    alternatives : Alternatives, optional
        The result of :func:`pcabm.alternatives`, for a section on the network's other structures.

    Returns
    -------
    bytes
        One HTML page, which needs no other file and no connection.

    Raises
    ------
    DataError
        If the nodes have no attribute ``name_by``, or the picture cannot be redrawn.
    """
    portraits, title = describe(fit, name_by=name_by), escape(fit.network.name)
    fit = fit.with_names(portraits.names)
    picture = picture or communities(fit, name_by=name_by)
    sections = [
        *_findings(fit, portraits, estimate, picture),
        *_portraits(fit, portraits, picture),
        *_coefficients(fit, estimate),
        *_study(fit),
        *(_course(course, name_by) if course else ()),
        *(() if alternatives is None else _structures(alternatives)),
        *_pattern(fit, portraits),
        *_checks(
            fit,
            with_advice_for((goodness or goodness_of_fit(fit, simulations=20)), fit),
            placebo,
            ladder,
            k_choice,
        ),
        *_methods(fit, estimate),
    ]
    style = Path(__file__).with_name("report.css").read_text("utf-8")
    page = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{style}</style></head><body><main><h1>{title}</h1>"
        f"{''.join([*sections, *_glossary(sections)])}</main></body></html>"
    )
    return page.encode("utf-8", "replace")


def _findings(
    fit: Fit, portraits: Portraits, estimate: Estimate, picture: go.Figure
) -> Iterator[str]:
    yield "<h2>Findings</h2>"
    yield _paragraph(model_in_words(fit))
    if (sure := sureness(fit)) and sure not in fit.notes:
        yield _paragraph(sure)
    follows = [] if fit.network.nodes.columns.empty else [portraits.verdict]
    yield _bullets(
        [*follows, *effect_sentences(fit, estimate).values(), prose.pattern_sentence(portraits)]
    )
    if fit.notes:
        yield "<p>Read these with the <a href='#cautions'>cautions below</a>.</p>"
    meta = picture.layout.meta
    note = meta.get("note", "") if isinstance(meta, dict) else ""
    yield _figure(picture, f"The network and its communities. {note}".strip())


def _portraits(fit: Fit, portraits: Portraits, picture: go.Figure) -> Iterator[str]:
    if not is_divided(fit):
        return
    # The dots have the picture's colours, if it is coloured by community.
    shades = {
        trace.meta: trace.fillcolor or trace.marker.color
        for trace in picture.select_traces(lambda t: t.meta)
    }
    yield "<h2>Who is in each community</h2><div class='grid'>"
    for community, name in portraits.names.items():
        dot = f"<span class='dot' style='background:{escape(str(shades.get(community)))}'></span>"
        yield f"<section class='card'><h3>{dot if community in shades else ''}{escape(name)}</h3>"
        yield f"{_paragraph(prose.size_in_words(portraits, community))}<dl>"
        for heading, lines in prose.sketch(portraits, community).items():
            yield f"<dt>{heading}</dt>{''.join(f'<dd>{escape(line)}</dd>' for line in lines)}"
        yield "</dl></section>"
    yield "</div>"


def _coefficients(fit: Fit, estimate: Estimate) -> Iterator[str]:
    if not fit.terms:
        return
    yield "<h2>Covariates</h2>"
    kinds: list[Estimate] = [estimate, "two-step" if estimate == "joint" else "joint"]
    for kind in kinds if is_divided(fit) else kinds[:1]:
        shown = coefficients_of(fit, kind)
        yield table_html(shown.cells, shown.caption)
        yield _small(shown.remarks)
    spelt = (f"{in_words(term, fit.network)} is {term}" for term in fit.terms)
    yield _small(f"As formulas: {'; '.join(spelt)}.")
    forest = results.forest(fit) if is_divided(fit) else results.forest(fit, estimate)
    yield _figure(forest, "The estimates, with their 95% intervals.")


def _study(fit: Fit) -> Iterator[str]:
    if tables := study_tables(fit):
        yield "<h2>The parts of the study</h2>"
    for shown in tables:
        yield table_html(shown.cells, shown.caption)
        yield _small(shown.remarks)
    for term in fit.coefficients.index[:_LISTED_ATTRIBUTES] if fit._by_group else ():
        yield _figure(studies.forest_by_group(fit, term), "The groups around the pooled estimate.")


def _course(course: Course, name_by: Hashable) -> Iterator[str]:
    shown, network = course_of(course), course.network
    yield "<h2>Over time</h2>"
    yield table_html(shown.cells, shown.caption)
    yield _small(" ".join([shown.remarks, *course.notes]))
    yield _figure(studies.flow(course), "The communities in each wave. Darker ribbons are moves.")
    if len(course.coefficients):
        yield _figure(studies.over_time(course), "The coefficients in each wave.")
    if len(moves := moves_of(course, node_names(network, name_by or default_name_column(network)))):
        yield table_html(moves.head(_LISTED_MOVES), "Who moved", "names")
    yield _paragraph(methods_paragraph(course[-1]))


def _structures(found: Alternatives) -> Iterator[str]:
    network = found.network
    yield "<h2>The network's structures</h2>"
    yield _paragraph(" ".join([found.verdict, *found.notes]))
    if not found:
        return
    place = draw_map(network) if coordinates(network) else force_layout(network)
    yield "<div class='grid checks'>"
    for fit, (number, row) in zip(found, found.table.iterrows(), strict=True):
        picture = NodePicture(network, place, Partition(fit.labels), THUMBNAIL, height=260).bare
        picture.update_traces(showlegend=False)
        said = " ".join(
            [
                row["description"],
                wording.pattern(row, fit),
                row["reached"],
                wording.support(row, fit),
            ]
        )
        heading = f"Structure {number}: {row['title']}"
        drawn = _figure(picture, in_words(said, fit.network), _SMALL_FIGURE, "png")
        yield f"<section class='card'><h3>{escape(heading)}</h3>{drawn}</section>"
    yield "</div>"
    yield _figure(
        structure_map(found),
        wording.ON_THE_MAP,
    )
    if len(found) > 1:
        yield _paragraph(wording.on_cores(found.cores, found.table))
    yield _small(wording.methods(found.settings, found.table["searches"].max()))


def _pattern(fit: Fit, portraits: Portraits) -> Iterator[str]:
    yield "<h2>The pattern of ties</h2><div class='grid'>"
    shares = prose.explained_in_words(portraits).round(3).map(percent).to_frame("Share")
    yield table_html(shares.rename_axis("Part"), "What explains it, as shares of the deviance")
    if is_divided(fit) and not (scores := attribute_agreement(fit).head(_LISTED_ATTRIBUTES)).empty:
        shown = scores[["ari", "nmi"]].map("{:z.2f}".format).rename(columns=str.upper)
        yield table_html(
            shown.rename_axis("Attribute"), "How far the communities agree with attributes"
        )
    yield "</div>"
    for title, pairs in (
        ("The most surprising ties", portraits.surprising_ties),
        ("The likeliest missing ties", portraits.missing_ties),
    ):
        if len(pairs):
            yield table_html(
                prose.pairs_in_words(portraits, pairs.head(_LISTED_PAIRS)), title, "names"
            )
    if is_divided(fit):
        caption = "Ties between communities, as a multiple of those expected without communities."
        yield _figure(results.block_rates(fit), caption)


def _checks(
    fit: Fit,
    goodness: GoodnessOfFit,
    placebo: Placebo | None,
    ladder: Ladder | None,
    k_choice: KChoice | None,
) -> Iterator[str]:
    network = fit.network
    yield "<h2 id='cautions'>Data and cautions</h2>"
    sure = sureness(fit)
    unsaid = [note for note in fit.notes if note == sure or note not in sure]
    notes = [*network.notes, *unsaid] or ["Nothing was merged, dropped or left out."]
    yield _bullets(in_words(note, network) for note in notes)
    yield "<h2>Checks</h2>"
    yield _paragraph(
        f"{in_words(goodness.verdict, network)} This rests on {goodness.simulations} simulated "
        f"networks. The dispersion is {fit.dispersion:,.2f}; the model expects about 1."
    )
    cards = [
        (c.name, c.passed, checks.check_figure(c, network), c.finding) for c in goodness.checks
    ]
    others: list[tuple[str, bool | None, go.Figure, str]] = []
    if placebo is not None:
        chart = checks.false_alarms({"This fit": placebo})
        others.append(("made-up attributes", placebo_outcome(placebo), chart, placebo.verdict))
    if ladder is not None:
        others.append(("the evidence for each K", None, ladder_evidence(ladder), ladder.verdict))
    if k_choice is not None:
        said = " ".join([k_choice.verdict, *k_choice.notes])
        others.append(("cross-validation", None, checks.loss_by_k(k_choice), said))
    yield "<div class='grid checks'>"
    for name, passed, chart, finding in [*cards, *others]:
        mark = {
            True: "<b class='good'>Fits</b>",
            False: "<b class='poor'>Falls short</b>",
            None: "",
        }
        heading = escape(capitalised(in_words(name, network)))
        drawn = _figure(chart.update_layout(height=230), in_words(finding, network), _SMALL_FIGURE)
        yield f"<section class='card'><h3>{heading} {mark[passed]}</h3>{drawn}</section>"
    yield "</div>"


def _methods(fit: Fit, estimate: Estimate) -> Iterator[str]:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    yield "<h2>Methods</h2>"
    yield _paragraph(methods_paragraph(fit, estimate))
    yield _paragraph(CITATION)
    yield _small(
        f"pcabm {__version__}, Python {platform.python_version()}, {libraries}. "
        f"Seed {fit.settings.seed}. Log-likelihood {fit.log_likelihood:,.2f}."
    )


def _glossary(sections: list[str]) -> Iterator[str]:
    """The entries for the words that the report uses."""
    text = re.sub("<[^>]*>", " ", "".join(sections))
    used = set(map(glossary.key_of, set(re.findall(rf"\b{glossary.PATTERN}", text))))
    yield "<h2>Glossary</h2><dl class='glossary'>"
    for entry in (entry for key, entry in glossary.ENTRIES.items() if key in used):
        yield f"<div><dt>{entry.title}</dt><dd>{escape(entry.meaning)}</dd></div>"
    yield "</dl>"


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _small(text: str) -> str:
    return f"<p class='small'>{escape(text.strip())}</p>"


def _bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _figure(
    figure: go.Figure, caption: str, width: float = 760, file_format: ImageFormat = "svg"
) -> str:
    kind, content = (
        "svg+xml" if file_format == "svg" else file_format,
        redrawn(figure, file_format, width, 150)[0],
    )
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    text = escape(caption)
    return (
        f'<figure><img alt="Figure: {text}" src="{source}"><figcaption>{text}</figcaption></figure>'
    )
