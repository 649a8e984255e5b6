"""The results that a project can hold, and the parts that each is saved as.

The names of the kinds and of their parts belong to the file format
(docs/reference/project-file.md), and never change. If a class or one of its fields is renamed,
only the way to it changes here.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
import pandas as pd

from pcabm.analysis.checks import placebo
from pcabm.analysis.checks.goodness import GoodnessOfFit
from pcabm.analysis.checks.judging import Check
from pcabm.analysis.comparison import Comparison
from pcabm.analysis.explore.baselines import MethodComparison
from pcabm.analysis.explore.hiding import Recovery
from pcabm.analysis.explore.peeling import Layers
from pcabm.analysis.explore.structures.alternatives import Alternatives
from pcabm.analysis.selection.choose_k import KChoice
from pcabm.analysis.selection.covariates import Rule, Selection
from pcabm.analysis.selection.ladder import Ladder
from pcabm.analysis.selection.lasso import LassoPath
from pcabm.analysis.tracking import Course
from pcabm.model.estimation.problem import Loss
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings
from pcabm.network import Network

Test = Callable[[Any], object]
_LOSSES = get_args(Loss)


@dataclass(frozen=True)
class Kind:
    """A class of result.

    Attributes
    ----------
    parts : mapping
        By the name of each part in the file, a test that it must pass when it is read.
    agree : callable
        Whether the parts of a result that was read belong together.
    fields : mapping
        The field that holds a part, where its name is not the part's.
    forms : mapping
        For a part that is not saved as its field holds it, the functions to the file and back.
    later : tuple of str
        Parts that files of an earlier version lack, and that are then None.
    """

    cls: type
    parts: Mapping[str, Test]
    agree: Test = lambda _: True
    fields: Mapping[str, str] = field(default_factory=dict)
    forms: Mapping[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = field(
        default_factory=dict
    )
    later: tuple[str, ...] = ()

    def split(self, result: Any) -> dict[str, Any]:
        parts = {name: getattr(result, self.fields.get(name, name)) for name in self.parts}
        return parts | {name: saved(parts[name]) for name, (saved, _) in self.forms.items()}

    def join(self, parts: Mapping[str, Any]) -> Any:
        parts = dict.fromkeys(self.later) | dict(parts)
        if parts.keys() != self.parts.keys() or not all(self.parts[n](parts[n]) for n in parts):
            raise ValueError("unexpected parts")
        held = {**parts, **{name: back(parts[name]) for name, (_, back) in self.forms.items()}}
        result = self.cls(**{self.fields.get(name, name): part for name, part in held.items()})
        if not self.agree(result):
            raise ValueError("the parts don't belong together")
        return result


def _is(*classes: type) -> Test:
    return lambda value: isinstance(value, classes)


def _one_of(choices: tuple[str, ...]) -> Test:
    return lambda value: isinstance(value, str) and value in choices


def _each(container: type, cls: type) -> Test:
    def test(value: Any) -> bool:
        items = value.values() if isinstance(value, dict) else value
        return isinstance(value, container) and all(isinstance(item, cls) for item in items)

    return test


def _is_numeric(values: Any) -> bool:
    return not len(values) or pd.api.types.is_numeric_dtype(values)


def _table(numbers: str = "", text: str = "") -> Test:
    """A table that has these columns at least."""
    return lambda table: (
        isinstance(table, pd.DataFrame)
        and all(_is_numeric(table[name]) for name in numbers.split())
        and all(isinstance(cell, str) for name in text.split() for cell in table[name])
    )


def _all_numbers(table: Any) -> bool:
    return isinstance(table, pd.DataFrame) and all(_is_numeric(one) for _, one in table.items())


def _numbers(values: Any) -> bool:
    return isinstance(values, pd.Series) and _is_numeric(values)


def _counts_from(index: pd.Index, first: int) -> bool:
    return len(index) > 0 and list(index) == list(range(first, first + len(index)))


def _is_like(labels: pd.Series, other: pd.Series) -> bool:
    return labels.isna().equals(other.isna()) and set(labels.dropna()) == set(other.dropna())


def _ladder_agrees(ladder: Ladder) -> bool:
    table = ladder.table
    labels = ladder.labels
    two_mode = ladder.network.two_mode
    return (
        _counts_from(table.index, 1 + two_mode)
        and (not two_mode or "by_mode" in table)
        and labels.index.equals(ladder.network.nodes.index)
        and labels.columns.equals(table.index)
        and (ladder._start is None or _is_like(ladder._start, labels[ladder.best]))
        and all(set(level.dropna()) == set(range(1, k + 1)) for k, level in labels.items())
    )


def _choice_agrees(choice: KChoice) -> bool:
    # The table and the verdict are worked out from all the other parts.
    return _counts_from(choice.table.index, 1) and bool(choice.verdict)


def _selection_agrees(selection: Selection) -> bool:
    columns = "penalty" if selection.rule == "lasso" else "step loss gain p_value overlaps"
    return bool(_table(columns)(selection.table))


_WHOLE = _is(int)
_NUMBER = _is(int, float)
_TEXT = _is(str)
_TEXTS = _each(list, str)
KINDS = {
    "ladder": Kind(
        Ladder,
        {
            "network": _is(Network),
            "settings": _is(Settings),
            "table": _table("evidence log_likelihood largest smallest", "change"),
            "labels": _all_numbers,
            "start": lambda start: start is None or _numbers(start),
        },
        _ladder_agrees,
        fields={"start": "_start"},
        later=("start",),
    ),
    "k_choice": Kind(
        KChoice,
        {
            "loss": _one_of(_LOSSES),
            "by_evidence": _WHOLE,
            "by_evidence_by_mode": _each(tuple, int),
            "losses": _each(dict, np.ndarray),
            "communities": _is(np.ndarray),
            "criteria": _table("icl evidence"),
            "largest_k": _WHOLE,
            "effective_share": _NUMBER,
        },
        _choice_agrees,
        fields={
            "by_evidence_by_mode": "_best_quota",
            "losses": "_losses",
            "communities": "_communities",
            "criteria": "_criteria",
            "largest_k": "_largest_k",
            "effective_share": "_effective_share",
        },
        forms={
            "losses": (
                lambda losses: dict(zip(_LOSSES, losses, strict=True)),
                lambda by_name: np.stack([by_name[name] for name in _LOSSES]),
            )
        },
    ),
    "selection": Kind(
        Selection,
        {
            "selected": _TEXTS,
            "table": _table("selected", "term"),
            "notes": _TEXTS,
            "rule": _one_of(get_args(Rule)),
            "path": _is(LassoPath, type(None)),
            "words": _each(dict, str),
        },
        _selection_agrees,
        fields={"words": "_words"},
    ),
    "lasso_path": Kind(
        LassoPath,
        {
            "coefficients": _all_numbers,
            "spreads": _numbers,
            "losses": _table("loss excess excess_se"),
            "penalty": _NUMBER,
        },
        lambda path: path.penalty in path.coefficients.index,
    ),
    "goodness_of_fit": Kind(
        GoodnessOfFit,
        {"checks": _each(list, Check), "simulations": _WHOLE, "remedy": _is(str, type(None))},
        lambda found: len({check.name for check in found.checks}) == len(found.checks),
    ),
    "check": Kind(
        Check,
        {
            "name": _TEXT,
            "measure": _TEXT,
            "table": _table("observed simulated low high"),
            "passed": _is(bool),
            "finding": _TEXT,
        },
        lambda check: isinstance(check.table.index.name, str),
    ),
    "placebo": Kind(
        placebo.Placebo,
        {"p_values": _all_numbers, "settings": _is(Settings)},
        lambda test: {str(c).rpartition(" ")[2] for c in test.p_values} == set(placebo.KINDS),
    ),
    "method_comparison": Kind(
        MethodComparison,
        {"network": _is(Network), "labels": _all_numbers, "seconds": _numbers},
        lambda found: (
            found.labels.index.equals(found.network.nodes.index)
            and found.labels.columns.equals(found.seconds.index)
        ),
    ),
    "layers": Kind(
        Layers,
        {
            "fits": _each(tuple, Fit),
            "table": _table("gain chance_gain p_value real simulations", "description"),
            "notes": _TEXTS,
        },
        lambda layers: _counts_from(layers.table.index, 1) and len(layers.table) == len(layers),
    ),
    "alternatives": Kind(
        Alternatives,
        {
            "network": _is(Network),
            "settings": _is(Settings),
            "fits": _each(tuple, Fit),
            "table": _table(
                "k evidence contrast close_knit returns searches share",
                "title follows description reached nested_in",
            ),
            "is_steady": _is(bool, type(None)),
            "notes": _TEXTS,
        },
        lambda found: (
            list(found.table.index) == list(range(1, len(found) + 1))
            and all(fit.labels.index.equals(found.network.nodes.index) for fit in found)
        ),
    ),
    "course": Kind(
        Course,
        {
            "network": _is(Network),
            "settings": _is(Settings),
            "fits": _each(tuple, Fit),
            "staying": _NUMBER,
            "moving": _is(np.ndarray),
            "shown": _is(np.ndarray),
        },
        lambda course: (
            course._moving.shape == (len(course), course.network.n_nodes)
            and len(course) == len(course.network.waves) == len(course._shown)
        ),
        fields={"moving": "_moving", "shown": "_shown"},
    ),
    "recovery": Kind(
        Recovery,
        {
            "table": _table("k nodes adjusted unadjusted"),
            "adjusted": _each(dict, Fit),
            "unadjusted": _each(dict, Fit),
            "notes": _TEXTS,
        },
        lambda found: list(found.table.index) == list(found.adjusted) == list(found.unadjusted),
    ),
    "comparison": Kind(
        Comparison,
        {
            "ari": _NUMBER,
            "flows": _all_numbers,
            "counterparts": _is(dict),
            "moved": _table(),
            "verdict": _TEXT,
        },
    ),
}
