"""A Python script, with its data, that repeats a fit."""

from __future__ import annotations

import io
import zipfile
from dataclasses import asdict

from pcabm._arguments import checked
from pcabm._version import __version__
from pcabm.model.results.fit import Fit
from pcabm.storage.project import Project

_TEMPLATE = '''"""Repeats a fit made with pcabm {version}. Run: python reproduce.py"""

from pathlib import Path

import pcabm

# The network as it was fitted: after reading, filtering and any change of types.
network = pcabm.open_project(Path(__file__).with_name("network.pcabm")).network

fit = pcabm.fit(
    network,
{arguments}
)
print(fit.summary())
'''


def script_text(fit: Fit) -> str:
    """Every value goes through ``repr``, so a column's name is never code."""
    settings = asdict(fit.settings) | {"covariates": [str(t) for t in fit.settings.covariates]}
    arguments = "\n".join(f"    {name}={value!r}," for name, value in settings.items())
    return _TEMPLATE.format(version=__version__, arguments=arguments)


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
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("reproduce.py", script_text(fit))
        archive.writestr("network.pcabm", Project(fit.network, fit.settings).to_bytes())
    return content.getvalue()
