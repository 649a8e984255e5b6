"""A Python script, with its data, that repeats a fit."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pcabm._arguments import checked
from pcabm._version import __version__
from pcabm.io import Upload
from pcabm.model.results.fit import Fit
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
'''
_NOT_IN_FILE_NAMES = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.*$')


def _keywords(values: dict[str, Any]) -> str:
    """Every value goes through ``repr``, so a column's name is never code."""
    return "".join(f"    {name}={value!r},\n" for name, value in values.items())


def _preparation(fit: Fit, dataset: Dataset, files: dict[str, bytes]) -> Iterator[str]:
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


def script_from(fit: Fit, dataset: Dataset) -> bytes:
    """A zip with the data as the user gave them, and a script that goes from there to the fit."""
    files: dict[str, bytes] = {}
    settings = asdict(fit.settings) | {"covariates": [str(t) for t in fit.settings.covariates]}
    preparation = "\n".join(_preparation(fit, dataset, files))
    text = _TEMPLATE.format(
        version=__version__, preparation=preparation, arguments=_keywords(settings)
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in ({"reproduce.py": text.encode()} | files).items():
            archive.writestr(name, data)
    return content.getvalue()


@checked
def script(fit: Fit) -> bytes:
    """Pack a Python script that repeats a fit, with its data.

    Parameters
    ----------
    fit : Fit
        The fit to repeat.

    Returns
    -------
    bytes
        A zip of ``reproduce.py`` and ``network.pcabm``, which holds every node and attribute.
    """
    return script_from(fit, Dataset.of(fit.network))
