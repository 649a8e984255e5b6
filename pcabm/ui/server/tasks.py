"""A workspace's jobs: starting them, and taking in their results whenever those come.

Nothing here calls Streamlit, which can end a run at any call, and so could lose a result.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pcabm.analysis.selection.cost import Cost, estimate_cost
from pcabm.errors import PCABMError
from pcabm.jobs.work import Fitted
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.recipes.dataset import Dataset
from pcabm.ui.server import hosting
from pcabm.ui.server.cache import network_key, shared
from pcabm.ui.state.state import Analysis, identity, model_of
from pcabm.ui.state.workspace import News, Task, Workspace

FIT = "fit"
_MOST_SECONDS = 3600.0  # No job is passed in the queue for longer.


@dataclass(frozen=True)
class Work:
    """Something for a worker to do.

    Attributes
    ----------
    call : partial
        It is pickled, and called with ``progress``.
    fits : float
        It takes about as long as this many fits of ``network`` with ``settings``.
    interim : str, optional
        The argument of ``call`` that takes a callback for results on the way.
    """

    call: partial[Any]
    network: Network
    settings: Settings
    fits: float = 1
    interim: str | None = None

    @classmethod
    def on(cls, fit: Fit, analysis: Callable[..., Any], fits: float) -> Work:
        """An analysis of a fit, with the fit's own seed."""
        return cls(partial(analysis, fit, seed=fit.settings.seed), fit.network, fit.settings, fits)


def find(space: Workspace, name: str) -> Task | None:
    """The work of that name that is under way on the loaded data."""
    return space.tasks.get((name, space.dataset))


def start(
    space: Workspace,
    name: str,
    title: str,
    inputs: Hashable,
    work: Work,
    keep: Callable[[Workspace, Any], object],
) -> Task:
    """It replaces other work of the same name, but the very same work just carries on."""
    earlier = find(space, name)
    if earlier is not None and earlier.inputs == inputs and not earlier.job.is_cancelled:
        return earlier
    space.make_room(None)
    if earlier is not None:
        cancel(space, earlier)
    is_example = space.data.recipe.example is not None and work.network is space.network
    seconds = work.fits * _seconds(work.network, work.settings)
    job = hosting.pool().submit(
        work.call, seconds, space.owner, work.interim, is_public=is_example and name == FIT
    )
    task = space.tasks[name, space.dataset] = Task(name, title, space.data, inputs, job, keep)
    # Once the last workspace that holds the task has been dropped, nobody is left to want it.
    weakref.finalize(task, job.cancel)
    return task


def cost_of(network: Network, settings: Settings) -> Cost:
    settings = replace(settings, seed=0, errors="poisson")
    return shared(
        ("cost", network_key(network), settings), lambda: estimate_cost(network, settings)
    )


def _seconds(network: Network, settings: Settings) -> float:
    try:
        return min(cost_of(network, settings).seconds, _MOST_SECONDS)
    except PCABMError:
        return 0.0  # The job gives the message at once.


def cancel(space: Workspace, task: Task) -> None:
    task.job.cancel()
    if space.tasks.get(task.key) is task:
        space.tasks.pop(task.key, None)


def take(space: Workspace, task: Task) -> str | None:
    """Put the result of a job that has ended in its place. Returns the reason if it has none."""
    job = task.job
    # A run that has been interrupted goes on for a moment beside the next, and one of them wins.
    is_ours = space.tasks.get(task.key) is task and space.tasks.pop(task.key, None) is task
    if job.fault is not None:
        raise job.fault
    if job.result is None:
        return job.problem or "It was cancelled."
    try:
        if is_ours:
            task.keep(space, job.result)
    except PCABMError as error:
        return str(error)
    return None


def drop_orphans(space: Workspace) -> None:
    """No page waits for an analysis of other data. A fit is for the history in any case."""
    for task in list(space.tasks.values()):
        if task.data.id != space.dataset and task.name != FIT:
            cancel(space, task)
            space.news.append(
                News(f"{task.title} was stopped, since you went on to another network.")
            )


def keep_fit(
    space: Workspace,
    fitted: Fitted,
    data: Dataset,
    asked: Settings,
    name: str | None = None,
    step_from: str | None = None,
) -> None:
    """Keep a fit that was asked for with these settings. It undoes nothing that was done since."""
    fit = fitted.fit
    entry = space.keep(fit, data, name)
    if fitted.ladder is not None:
        ladder = Analysis(data, model_of(fit.network, fit.settings), fitted.ladder)
        space.keep_analysis("ladder", ladder)
    is_unchanged = identity(space.network, space.settings) == identity(data.network, asked)
    if is_unchanged and not space.state.asks_for(fit):
        space.restore(entry.id)  # A level of the ladder brings settings of its own.
    else:
        space.present(entry, step_from)
