"""Terms and their effects in plain words."""

from __future__ import annotations

import math

import numpy as np

from pcabm.covariates.terms import Term
from pcabm.network import Network

KIND_NAMES = {
    "same": "Same value",
    "both": "Both in a level, level by level",
    "absdiff": "Absolute difference",
    "sqdiff": "Squared difference",
    "logsum": "Log-sum",
    "sum": "Sum",
    "logdistance": "Log distance",
    "pair": "Given for each pair",
}
_FORMULAS = {
    "same": r"\mathbf{1}(x_i = x_j)",
    "both": r"\mathbf{1}(x_i = v \text{ and } x_j = v)",
    "absdiff": r"|x_i - x_j|",
    "sqdiff": r"(x_i - x_j)^2",
    "logsum": r"\log x_i + \log x_j",
    "sum": r"x_i + x_j",
    "logdistance": r"\log(1 + \text{km}_{ij})",
    "pair": r"x_{ij}",
}
_MEANINGS = {
    "same": "Do two nodes tie more often when they have the same {x}?",
    "both": "Do nodes of each {x} tie more often among themselves? One coefficient per level.",
    "absdiff": "Do two nodes tie less often the further apart they are in {x}?",
    "sqdiff": "Do two nodes tie less often the further apart they are in {x}, with wide gaps "
    "counting much more?",
    "logsum": "Do nodes higher in {x} have more ties? Each doubling counts the same.",
    "sum": "Do nodes higher in {x} have more ties? Each unit counts the same.",
    "logdistance": "Do two nodes tie less often the further apart they are on the globe?",
    "pair": "Do pairs with a higher {x} tie more often?",
}
DEGREE_CAUTION = (
    "is worked out from the ties themselves. It is a control, not a hypothesis test: "
    "don't report its t or p as a finding."
)


def formula(term: Term) -> str:
    """The term as LaTeX. It holds none of the user's text."""
    right = r"\log(x_i + 1) + \log(x_j + 1)" if term.plus_one else _FORMULAS[term.kind]
    return f"z_{{ij}} = {right}"


def meaning(term: Term) -> str:
    if term.level is not None:
        return f"Do two nodes tie more often when both have {term.columns[0]} {term.level}?"
    return _MEANINGS[term.kind].format(x=term.columns[0])


def effect_sentence(term: Term, network: Network, estimate: float, p_value: float) -> str:
    """One coefficient as a change in the tie rate, for a change in the term of a natural size."""
    x = term.columns[0]
    if term.kind in ("same", "both"):
        who = f"with the same {x}" if term.kind == "same" else f"where both have {x} {term.level}"
        sentence = f"Pairs {who} tie at {_factor(estimate)} times the rate"
    elif term.kind in ("logsum", "logdistance"):
        amount = f"one node's {x}{' (plus 1)' if term.plus_one else ''}"
        doubled = amount if term.kind == "logsum" else "the distance"
        sentence = (
            f"Doubling {doubled} multiplies the tie rate by {_factor(estimate * math.log(2))}"
        )
    elif term.kind == "sqdiff":
        step = _step(term, network)
        sentence = (
            f"Pairs {step:,.10g} apart in {x} tie at {_factor(estimate * step**2)} times the rate "
            "of equal ones"
        )
    else:
        step = _step(term, network)
        change = {
            "absdiff": f"Widening the gap in {x}",
            "sum": f"Raising one node's {x}",
            "pair": f"Raising {x}",
        }[term.kind]
        factor = _factor(estimate * step)
        sentence = f"{change} by {step:,.10g} multiplies the tie rate by {factor}"
    doubt = " The data cannot tell this from no effect." if p_value >= 0.05 else ""
    return f"{sentence}, other things equal.{doubt}"


def _step(term: Term, network: Network) -> float:
    """The power of ten next below the attribute's spread, and at least 1 for whole numbers."""
    if term.kind == "pair":
        given = network.pairs[term.columns[0]].values
        values = given[:200].ravel() if isinstance(given, np.ndarray) else given.data
    else:
        values = network.numbers(term.columns[0])
    values = values[np.isfinite(values)]
    spread = float(values.std()) if len(values) else 0.0
    step = 10.0 ** math.floor(math.log10(spread)) if spread > 0 else 1.0
    return max(step, 1.0) if (values == values.round()).all() else step


def _factor(log_ratio: float) -> str:
    if abs(log_ratio) > math.log(1e4):
        return "over 10,000" if log_ratio > 0 else "under 0.0001"
    ratio = math.exp(log_ratio)
    if ratio >= 10:
        return f"{ratio:,.0f}"
    return f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"
