"""Long work on the page: its progress, its place in the queue, and Cancel.

The run that starts a job waits for it, which needs no message from the browser. Any click ends
that wait but not the job. From then on the tab asks for news, and a later run takes the result.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from pcabm.errors import PCABMError
from pcabm.jobs import work as jobs
from pcabm.jobs.job import Job
from pcabm.model.results.fit import Fit
from pcabm.ui import navigation
from pcabm.ui.picture.options import Options
from pcabm.ui.picture.scene import portraits_of
from pcabm.ui.server import priority, tasks
from pcabm.ui.server.session import tab_script, workspace
from pcabm.ui.server.tasks import FIT, Work
from pcabm.ui.state.state import Analysis
from pcabm.ui.state.workspace import Task, Workspace
from pcabm.ui.widgets.text import literal, prose

Result = TypeVar("Result")
_REDRAW_SECONDS = 0.2
_QUEUED_SECONDS = 1.0
_LONGER = 4


def _state(job: Job) -> tuple[float, str]:
    if job.place:
        return 0.0, f"Waiting: number {job.place} in the queue"
    return min(max(job.share, 0.0), 1.0), literal(job.message)


def _run(start: Callable[[], Task]) -> bool:
    """Start a job and wait. False if it gave no result, with the reason on show."""
    space = workspace()
    place = st.empty()
    try:
        task = start()
    except PCABMError as error:
        place.error(prose(error))
        return False
    job = task.job
    with place.container(horizontal=True, vertical_alignment="center", wrap=False):
        bar = st.progress(*(shown := _state(job)))
        st.button("Cancel", key=f"cancel {id(job)}", on_click=_cancel, args=(task.key,))
    with priority.waiting():
        while True:
            has_ended = job.ended.wait(_QUEUED_SECONDS if job.place else _REDRAW_SECONDS)
            workspace()  # Streamlit ends a run that a click has outdated at a call such as this.
            if has_ended or job.interim is not None:
                break
            if shown != (shown := _state(job)):
                bar.progress(*shown)
    if not has_ended:
        st.rerun()
    if problem := _take(space, task):
        place.error(prose(problem))
        return False
    place.empty()
    return True


def _take(space: Workspace, task: Task) -> str | None:
    problem = tasks.take(space, task)
    fitted = task.job.result
    if isinstance(fitted, jobs.Fitted) and fitted.portraits is not None:
        portraits_of(fitted.fit, fitted.name_by, fitted.portraits)
    return problem


def _cancel(key: tuple[str, str]) -> None:
    if task := workspace().tasks.get(key):
        tasks.cancel(workspace(), task)
        st.session_state["cancelled"] = True
        st.toast("Cancelled. Nothing was changed.")


def collect() -> None:
    """Take in the jobs that have ended since the last run."""
    space = workspace()
    tasks.drop_orphans(space)
    for task in [task for task in space.tasks.values() if task.job.ended.is_set()]:
        if problem := _take(space, task):
            st.error(prose(f"{task.title} did not finish. {problem}"))
        elif task.data.id != space.dataset:
            st.toast("Your fit of the earlier network is ready, under Compare fits.")
        else:
            st.toast(f"{task.title} is ready.")


def list_under_way() -> None:
    """For the sidebar, so that a job can be followed and stopped from any page."""
    for task in list(workspace().tasks.values()):
        with st.container(border=True, gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.markdown(f"**{task.title}**", width="stretch")
                _cancel_button(task, "sidebar", type="tertiary")
            _follow(task.key, task.job.interims, "sidebar")


def show_under_way(name: str) -> Any:
    """The bar of a job that an earlier run started, if there is one. Returns its result so far."""
    if (task := tasks.find(workspace(), name)) is None:
        return None
    drawn = task.job.interims
    interim = task.job.interim
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        with st.container(gap=None):
            _follow(task.key, drawn, "page")
        _cancel_button(task, "page")
    return interim


def _cancel_button(task: Task, where: str, **options: Any) -> None:
    key = f"cancel {task.key} in {where}"
    st.button("Cancel", key=key, on_click=_cancel, args=(task.key,), **options)


@st.fragment
def _follow(key: tuple[str, str], drawn: int, where: str) -> None:
    """Only the bar is redrawn, until there is more to show than the page was drawn with."""
    task = workspace().tasks.get(key)
    listener = f"news {' '.join(key)} {where}"
    is_asked = st.session_state.get(listener, {}).get("news")
    if is_asked and (not task or task.job.ended.is_set() or task.job.interims != drawn):
        priority.lower()
        st.rerun()
    st.progress(*(_state(task.job) if task else (1.0, "Done")))
    tab_script()(key=listener, data={}, on_news_change=lambda: None)


def fit_now(step_from: str | None = None) -> bool:
    """Fit the workspace's settings, and keep the result. What if starts from a fit's ID."""
    space = workspace()
    network = space.network
    settings = space.settings
    assert network is not None
    shown = space.current.fit if space.current and space.current.fit.network is network else None
    name_by = Options(network, shown).look.name_by
    work = Work(partial(jobs.fit, network, settings, name_by), network, settings)
    return keep_fit(work, (network, settings), step_from=step_from)


def keep_fit(
    work: Work, inputs: Hashable, name: str | None = None, step_from: str | None = None
) -> bool:
    """Have a fit made, and show it unless the user has gone on to something else by then."""
    space = workspace()
    keep = partial(
        tasks.keep_fit, data=space.data, asked=space.settings, name=name, step_from=step_from
    )

    def start() -> Task:
        space.check_room()
        return tasks.start(space, FIT, "The fit", inputs, work, keep)

    return _run(start)


def fit_and_show() -> None:
    if fit_now():
        navigation.go("fit")


def correction_button() -> None:
    """Offer degree correction, where a note has named it."""
    if st.button("Use degree correction and fit again"):
        workspace().change(degree_corrected=True)
        fit_and_show()


def longer_button(fit: Fit) -> None:
    """Offer a longer run, where a note has said that this one did not settle."""
    if st.button("Run longer", help=f"Fit again with {_LONGER} times the effort."):
        workspace().change(**vars(replace(fit.settings, effort=_LONGER * fit.settings.effort)))
        fit_and_show()


def analysis(
    name: str,
    label: str,
    title: str,
    inputs: Hashable,
    work: Work,
    primary: bool = True,
    kept_as: Callable[[Workspace, Any], Any] | None = None,
) -> Any:
    """A button that runs an analysis, and its last result, marked if ``inputs`` have changed.

    Another page can have the button pressed, by leaving its key in the workspace's scratch.

    ``title`` names the job on other pages. ``kept_as`` is called when the result comes, and
    returns what to keep. While the job runs, any result that it has so far is given instead.
    """
    space = workspace()
    data = space.data

    def keep(space: Workspace, result: Any) -> None:
        space.keep_analysis(name, Analysis(data, inputs, result))
        if kept_as is not None:
            space.keep_analysis(name, Analysis(data, inputs, kept_as(space, result)))

    is_asked = st.button(label, key=f"run {name}", type="primary" if primary else "secondary")
    if space.scratch.pop(f"run {name}", False) or is_asked:
        _run(lambda: tasks.start(space, name, title, inputs, work, keep))
    task = tasks.find(space, name)
    if task is not None and (interim := show_under_way(name)) is not None:
        last: Analysis | None = Analysis(task.data, task.inputs, interim)
    else:
        last = space.analysis(name)
    if last is None:
        return None
    ran_on = last.ran_on
    space.scratch["analysed"] = last.data
    st.session_state["outdated"] = ran_on != inputs
    if ran_on != inputs and (task is None or task.inputs != inputs):
        st.warning("Settings have changed since this was run. Run it again to bring it up to date.")
    elif ran_on != inputs:
        st.warning("Until the new result is ready, this is the one for your earlier settings.")
    return last.result


def adopt_button(label: str, key: str | None = None) -> bool:
    """A button that acts on the analysis just shown, unless that is out of date."""
    return st.button(label, key=key, disabled=st.session_state["outdated"])


def open_button(fit: Fit, name: str) -> None:
    """A button that opens a fit of the analysis just shown, with the data that it was made from."""
    space = workspace()
    if st.button("Open this fit", key=f"open {name}"):
        space.restore(space.keep(fit, space.scratch["analysed"], name).id)
        navigation.go("fit")


def attempt(work: Callable[[], Result]) -> Result | None:
    """Quick work. None if it was refused, with the reason on show."""
    try:
        return work()
    except PCABMError as error:
        st.error(literal(error))
        return None
