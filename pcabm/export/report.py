"""A report in one HTML file, with no scripts and nothing to fetch."""

from __future__ import annotations

import base64
import platform
from collections.abc import Iterable
from html import escape
from importlib.metadata import version

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm._version import __version__
from pcabm.analysis.agreement import attribute_agreement, describe_communities
from pcabm.analysis.choose_k import KChoice
from pcabm.analysis.goodness import GoodnessOfFit, goodness_of_fit
from pcabm.analysis.interpretation import (
    CITATION,
    effect_sentences,
    methods_paragraph,
    model_in_words,
)
from pcabm.analysis.ladder import Ladder
from pcabm.analysis.placebo import Placebo
from pcabm.export.images import image
from pcabm.model.results.fit import Fit, coefficient_table, tests_of_whole_terms
from pcabm.model.results.tables import STARS_LEGEND, Estimate
from pcabm.plots import checks, drawing, results
from pcabm.plots.ladder import ladder_evidence

_STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 820px; margin: 2.5rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d9dee5; padding-bottom: .2rem }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .6rem; text-align: right; border-bottom: 1px solid #e6eaef }
td, thead th { white-space: nowrap }
th:first-child { text-align: left }
figure { margin: 1rem 0; break-inside: avoid } img { max-width: 100% }
figcaption, small { color: #566070; font-size: .9rem }
"""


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
) -> bytes:
    """Data notes, the model in words, tables, figures, checks, and a methods paragraph.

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

    Returns
    -------
    bytes
    """
    network, agreement = fit.network, attribute_agreement(fit)
    body = [
        f"<h1>{escape(network.name)}</h1>",
        _paragraph(model_in_words(fit)),
        _figure(picture or drawing.communities(fit), _picture_caption(fit)),
        "<h2>Data and cautions</h2>",
        _bullets([*network.notes, *fit.notes] or ["Nothing was merged, dropped or left out."]),
        *(_coefficients(fit, estimate) if fit.terms else []),
        "<h2>Communities</h2>",
        _figure(
            results.block_rates(fit),
            "Ties between communities, as a multiple of what the covariates alone predict.",
        ),
    ]
    if not agreement.empty:
        shown = agreement[["ari", "nmi"]].map("{:z.2f}".format).rename(columns=str.upper)
        body += [_paragraph(describe_communities(fit.labels, network, agreement)), _table(shown)]
    body += _checks(fit, goodness or goodness_of_fit(fit, simulations=20))
    if placebo is not None:
        body.append(_figure(checks.false_alarms({"This fit": placebo}), placebo.verdict))
    if ladder is not None:
        body.append(_figure(ladder_evidence(ladder), ladder.verdict))
    if k_choice is not None:
        body.append(
            _figure(checks.loss_by_k(k_choice), " ".join([k_choice.verdict, *k_choice.notes]))
        )
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    body += [
        "<h2>Methods</h2>",
        _paragraph(methods_paragraph(fit, estimate)),
        _paragraph(CITATION),
        f"<small>pcabm {__version__}, Python {platform.python_version()}, {libraries}. "
        f"Seed {fit.settings.seed}. Log-likelihood {fit.log_likelihood:,.2f}.</small>",
    ]
    page = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(network.name)}</title><style>{_STYLE}</style></head>"
        f"<body>{''.join(body)}</body></html>"
    )
    return page.encode("utf-8", "replace")


def _picture_caption(fit: Fit) -> str:
    note = drawing.sampling_note(fit.network, np.zeros((fit.network.n_nodes, 2)))
    return f"The network and its communities. {note or ''}".strip()


def _coefficients(fit: Fit, estimate: Estimate) -> list[str]:
    other: Estimate = "two-step" if estimate == "joint" else "joint"
    parts = ["<h2>Covariates</h2>", _bullets(effect_sentences(fit, estimate).values())]
    for kind in (estimate, other):
        table = coefficient_table(fit, kind)
        parts += [f"<h3>{escape(table.caption)}</h3>", _table(table.formatted())]
        remarks = " ".join([table.footnote, *tests_of_whole_terms(fit, kind)]).strip()
        parts += [f"<p><small>{escape(remarks)}</small></p>"] * bool(remarks)
    return [
        *parts,
        f"<small>{escape(STARS_LEGEND)}</small>",
        _figure(results.forest(fit), "Both estimates."),
    ]


def _checks(fit: Fit, goodness: GoodnessOfFit) -> list[str]:
    return [
        "<h2>Checks</h2>",
        _paragraph(
            f"{goodness.verdict} This rests on {goodness.simulations} simulated networks. "
            f"The dispersion is {fit.dispersion:,.2f}; the model expects about 1."
        ),
        *(_figure(checks.check_figure(check), check.finding) for check in goodness.checks),
    ]


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _table(frame: pd.DataFrame) -> str:
    return str(frame.to_html(border=0, index_names=False, escape=True))


def _figure(figure: go.Figure, caption: str) -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(image(figure)).decode()
    text = escape(caption)
    return f'<figure><img alt="{text}" src="{source}"><figcaption>{text}</figcaption></figure>'
