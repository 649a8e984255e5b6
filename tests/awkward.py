"""A small network whose every name is HTML, Markdown, a quotation or a formula."""

import csv
import io

import numpy as np

import pcabm
from pcabm.io import Upload

NAMES = [
    "<b>x</b>",
    "<img src=x onerror=window.hacked=1>",
    "=SUM(A1)",
    "@cmd",
    "$a$",
    "**bold**",
    "[link](http://localhost/)",
    ":smile:",
    'it\'s "quoted"',
    "'); import os #",
    "a\\b_c&d%",
    "`tick`",
    "北京",
    "NA",
]
GROUP = "<i>team</i> **x** $y$ \"'); raise SystemExit #"
AGE = "=age (years) [a](b) :smile:"
LEVELS = ["<script>window.hacked=1</script>", "=1+1"]
TERMS = [f"same({GROUP})", f"absdiff({AGE})"]


def _csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def files():
    rng = np.random.default_rng(0)
    ids = [*NAMES, *(f"n{i}" for i in range(40 - len(NAMES)))]
    pairs = zip(*np.triu_indices(40, 1), strict=True)
    ties = [(ids[i], ids[j]) for i, j in pairs if rng.random() < (0.6 if i % 2 == j % 2 else 0.05)]
    nodes = [(name, LEVELS[i // 2 % 2], 20 + int(rng.integers(30))) for i, name in enumerate(ids)]
    return (
        Upload("<u>ties **$x$**.csv", _csv([("source", "target"), *ties, (ids[0], ids[0])])),
        Upload("nodes.csv", _csv([("id", GROUP, AGE), *nodes, ("loner", "", "")])),
    )


def network():
    return pcabm.read_network(*files())


def fit():
    return pcabm.fit(network(), TERMS)


_INJECTED = "a[href^='http://localhost'], img[src='x'], b:text-is('x'), i:text-is('team'), u"


def assert_plain(page):
    assert page.evaluate("window.hacked") is None
    assert page.locator(_INJECTED).count() == 0
    assert "😄" not in page.inner_text("body")
    assert page.locator("strong:text-is('x'), strong:text-is('bold'), a:text-is('a')").count() == 0
