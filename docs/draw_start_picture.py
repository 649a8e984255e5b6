"""Redraw assets/school.svg, the Start page's picture, from real fits of the simulated school."""

from pathlib import Path

import numpy as np

import pcabm
from pcabm.datasets.examples import EXAMPLES
from pcabm.model.design.dyads import upper_triangle
from pcabm.plots.positions.placing import force_layout
from pcabm.plots.style import GREY, PALETTE

school = pcabm.datasets.school()
points = force_layout(school)
points = (
    ((points - points.min(axis=0)) / np.ptp(points, axis=0) * [380, 230] + 10).round().astype(int)
)
(first, second), _ = upper_triangle(school.adjacency)
ties = "".join(
    f"M{a} {b} {c} {d}" for a, b, c, d in np.hstack([points[first], points[second]])[::2]
)
panels = [
    ((), PALETTE[:2], "Unadjusted: the two schools"),
    (EXAMPLES["school"].settings.covariates, PALETTE[2:4], "Adjusted: ethnicity appears"),
]
parts = [
    f'<defs><path id="t" d="{ties}" stroke="{GREY}" stroke-opacity=".3" stroke-width=".5"/></defs>'
]
for place, (terms, colours, title) in enumerate(panels):
    labels = pcabm.fit(school, terms).labels.to_numpy()
    parts.append(f'<g transform="translate({420 * place})"><use href="#t"/>')
    for community, colour in enumerate(colours, 1):
        dots = "".join(f"M{x} {y}h0" for x, y in points[labels == community])
        parts.append(
            f'<path d="{dots}" stroke="{colour}" stroke-width="6" stroke-linecap="round"/>'
        )
    parts.append(f'<text x="200" y="274" font-size="19" font-weight="600">{title}</text></g>')
parts.append(
    '<text x="410" y="300" font-size="15">'
    "One simulated network of school friendships, coloured by community</text>"
)
(Path(__file__).parents[1] / "assets" / "school.svg").write_text(
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 820 308" font-family="system-ui, '
    f'sans-serif" text-anchor="middle" fill="#7A828D">{"".join(parts)}</svg>\n'
)
