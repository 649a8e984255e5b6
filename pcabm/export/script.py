"""A Python script, with its data, that repeats a fit."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pcabm._arguments import checked
from pcabm._text import level_name
from pcabm._version import __version__
from pcabm.analysis.explore.structures.alternatives import Alternatives
from pcabm.analysis.tracking import Course
from pcabm.errors import DataError
from pcabm.io import Upload
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.recipes.dataset import Dataset
from pcabm.storage.project import Project

_TEMPLATE = '''"""Repeats a fit made with pcabm {version}. Run: python reproduce.py"""

from pathlib import Path

import pcabm

here = Path(__file__).parent

{preparation}

fit = pcabm.fit(
    network,
{arguments})
print(fit.summary())
{course}{alternatives}'''
_COURSE = """
course = pcabm.track(
    network,
{arguments})
print(course.table, course.moves, course.coefficients, sep="\\n\\n")
"""
_ALTERNATIVES = """
found = pcabm.alternatives(
    network,
{arguments})
print(found.verdict, found.table.to_string(), found.agreement.round(2), sep="\\n\\n")
"""
_NOT_IN_FILE_NAMES = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.*$')


def _keywords(values: dict[str, Any]) -> str:
    """Every value goes through ``repr``, so a column's name is never code."""
    return "".join(f"    {name}={value!r},\n" for name, value in values.items())


def _preparation(fit: Fit | Course, dataset: Dataset, files: dict[str, bytes]) -> Iterator[str]:
    """The statements that follow the recipe. What they read is added to ``files``."""
    recipe = dataset.recipe

    def path(folder: str, file: Upload) -> str:
        # The folders keep files of one name apart. A pair covariate is named after its file.
        name = f"{folder}/{_NOT_IN_FILE_NAMES.sub('_', file.name)}"
        files[name] = file.data
        return f"here / {name!r}"

    if isinstance(recipe.ties, Upload):
        nodes = f"    nodes={path('nodes', recipe.nodes)},\n" if recipe.nodes else ""
        ties, options = path("ties", recipe.ties), _keywords(recipe.given_options)
        yield f"network = pcabm.read_network(\n    {ties},\n{nodes}{options})"
        for number, file in enumerate(recipe.pairs, 1):
            merges = (
                f", options=pcabm.io.ReadOptions(merge_names={recipe.merges!r})"
                if recipe.merges
                else ""
            )
            yield f"network = pcabm.io.add_pairs(network, {path(f'pairs {number}', file)}{merges})"
    else:
        files["network.pcabm"] = Project(dataset.unedited, fit.settings).to_bytes()
        yield 'network = pcabm.open_project(here / "network.pcabm").network'
    yield from (edit.code for edit in recipe.edits)


def _arguments(settings: Settings, *without: str) -> str:
    values = asdict(settings) | {"covariates": [str(term) for term in settings.covariates]}
    return _keywords({name: value for name, value in values.items() if name not in without})


def _search(found: Alternatives, network: Network) -> str:
    arguments = _arguments(found.settings, "k", "method", "effort", "start")
    if network.groups is not None:
        group = level_name(network.groups[found.network.nodes.index].iloc[0])
        arguments += _keywords({"group": group})
    return _ALTERNATIVES.format(arguments=arguments)


def script_from(
    fit: Fit | Course,
    dataset: Dataset,
    course: Course | None = None,
    alternatives: Alternatives | None = None,
) -> bytes:
    """A zip with the data as the user gave them, and a script that goes from there to the fit."""
    files: dict[str, bytes] = {}
    if isinstance(fit, Course):
        course = fit
    elif fit._details.is_shared or fit._details.waves:
        raise DataError(
            "This fit rests on other relations or waves too, so a script of it alone would give "
            "other results. Give the whole fit, or the whole course."
        )
    preparation = "\n".join(_preparation(fit, dataset, files))
    text = _TEMPLATE.format(
        version=__version__,
        preparation=preparation,
        alternatives="" if alternatives is None else _search(alternatives, fit.network),
        arguments=_arguments(fit.settings),
        course=_COURSE.format(arguments=_arguments(course.settings, "method", "start"))
        if course
        else "",
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in ({"reproduce.py": text.encode()} | files).items():
            archive.writestr(name, data)
    return content.getvalue()


@checked
def script(fit: Fit | Course, *, alternatives: Alternatives | None = None) -> bytes:
    """Pack a Python script that repeats a fit, with its data.

    Parameters
    ----------
    fit : Fit or Course
        The fit to repeat, or the result of :func:`pcabm.track`.
    alternatives : Alternatives, optional
        The result of :func:`pcabm.alternatives` on the same network. That search is repeated too.

    Returns
    -------
    bytes
        A zip of ``reproduce.py`` and ``network.pcabm``, which holds every node and attribute.

    Raises
    ------
    DataError
        If the fit is only one relation's or one wave's share of a result.
    """
    return script_from(fit, Dataset.of(fit.network), alternatives=alternatives)
