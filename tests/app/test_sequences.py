"""Random sequences of what a user can do to a workspace, without any page."""

import os
import random
from contextlib import suppress
from dataclasses import replace

import classroom
import pytest

import pcabm
from pcabm.io import Upload
from pcabm.jobs.work import Fitted
from pcabm.recipes import edits
from pcabm.recipes.dataset import Dataset, adapted
from pcabm.recipes.recipe import Ready
from pcabm.ui.server.tasks import keep_fit
from pcabm.ui.state import intake
from pcabm.ui.state.projects import to_project
from pcabm.ui.state.state import Analysis, identity_of
from pcabm.ui.state.workspace import Workspace

TIES = [
    *(classroom.ties(misspelt, extra) for misspelt in (False, True) for extra in (0, 2)),
    classroom.other_study(),
    classroom.LETTER,
]
NODES = [classroom.nodes(), classroom.nodes(["room"]), classroom.german_nodes(), None]
WRONG = [classroom.PDF, Upload("edges.csv", b""), Upload("work.pcabm", b"PK\x03\x04 cut off")]
EDITS = [
    edits.SetType("room", "category"),
    edits.SetType("age", "number"),
    edits.SetType("class", "number"),
    edits.KeepOnly("class", ("7a",)),
    edits.KeepOnly("class", ("9z",)),
    edits.KeepOnly("room", ("1", "2")),
    edits.Round("age", 1.0),
    edits.KeepLargest(),
]
OPTIONS = [
    {"directed": True},
    {"directed": False},
    {"merge_names": {"Rosalnd": "Rosalind"}},
    {"merge_names": {"Amara": "Chiara"}},
    {"missing_codes": {"age": ["k.A."]}},
    {"repeats": "mutual"},
    {"source": "no such column"},
]


def contents(network):
    """All of it but its name, and the types that its cells happen to be held in."""
    nodes = network.nodes.astype(object).where(network.nodes.notna(), None)
    ties = network.adjacency.toarray().tolist(), network.directed
    return ties, nodes.to_dict(), network.notes, network._steps, network._derived


def described(space, data):
    recipe = data.recipe
    if isinstance(recipe.ties, Ready):
        recipe = replace(recipe, ties=(recipe.ties.example, contents(recipe.ties.network)))
    return data.id, space.title(data), recipe, contents(data.unedited), contents(data.network)


def fits(space):
    return {
        e.id: (e.name, e.fit.names, e.fit.settings, dict(e.slots), described(space, e.data))
        for e in space.history
    }


def everything(space):
    """As plain values, so that it also compares between a workspace and its reopened project."""
    state = space.state
    analyses = {
        key: (described(space, a.data), a.result[1].to_dict()) for key, a in state.analyses.items()
    }
    shown = state.shown, state.trail, state.is_stale, state.settings, dict(state.errors)
    return described(space, space.data), shown, list(fits(space).items()), analyses


class User:
    def __init__(self, seed):
        self.space, self.random, self.saved = Workspace(), random.Random(seed), []
        intake.receive_ties(self.space, TIES[2])
        intake.receive_nodes(self.space, NODES[0])

    def one(self, options):
        return self.random.choice(options)

    def upload_ties(self):
        intake.receive_ties(self.space, self.one(TIES))

    def upload_nodes(self):
        intake.receive_nodes(self.space, self.one(NODES))

    def answer(self):
        draft = self.space.draft
        if draft and draft.reading and draft.reading.network:
            self.one([intake.take_as_correction, intake.take_as_new, intake.discard])(self.space)

    def choose_option(self):
        if intake.files_in_use(self.space):
            intake.choose(self.space, self.one(OPTIONS), for_draft=False)

    def edit(self):
        self.one([self.space.edit, self.space.edit, self.space.take_back])(self.one(EDITS))

    def mark(self):
        ids = self.random.sample(list(self.space.network.nodes.index), 2)
        self.space.mark(self.one(["seat", "class"]), self.one(["front", "back"]), ids)

    def open_example(self):
        self.space.load(Dataset.of(pcabm.datasets.karate(), "karate"))

    def change_model(self):
        terms = tuple(
            f"same({name})" for name in ("class", "club") if name in self.space.network.nodes
        )
        changes = [{"covariates": terms}, {"covariates": ()}, {"errors": "robust"}, {"seed": 1}]
        self.space.change(**self.one(changes))

    def rename(self):
        space, name = self.space, self.one(["Mine", "Fit 1", "Ours"])
        entry = self.one(space.history).id if space.history else None
        self.one(
            [
                lambda: space.retitle(name),
                lambda: space.rename(entry, name),
                lambda: space.name_community(entry, self.one([1, 2, 9]), name),
                lambda: space.restore(entry),
                lambda: space.remove(entry),
            ]
        )()

    def open_saved(self):
        if self.saved:
            intake.receive_ties(self.space, self.one(self.saved))

    STEPS = (
        *(upload_ties, upload_nodes, answer, answer, choose_option, edit, edit, mark),
        *(change_model, rename, rename, rename, open_saved, open_example),
    )

    def step(self):
        """Whatever it is, it is refused and changes nothing, or else Undo takes it back."""
        space, act = self.space, self.one(self.STEPS)
        state, before, steps = space.state, everything(space), list(space.steps)
        try:
            act(self)
        except pcabm.PCABMError:
            assert space.state is state and space.steps == steps
        if space.steps == steps:
            assert everything(space) == before, act.__name__
            return
        undone = space.copy()
        undone.undo()
        assert everything(undone) == before, act.__name__
        # What is on show is what its recipe gives.
        again = adapted(space.data.recipe)
        assert contents(again.dataset.network) == contents(space.network), act.__name__
        assert not again.dropped

    def upload_wrong(self):
        state, steps = self.space.state, list(self.space.steps)
        with suppress(pcabm.DataError):
            self.one([intake.receive_ties, intake.receive_nodes, intake.receive_pairs])(
                self.space, self.one(WRONG)
            )
        assert self.space.state is state and self.space.steps == steps

    def fit(self):
        space = self.space
        with suppress(pcabm.PCABMError):
            fit = pcabm.fit(space.network, **vars(space.settings))
            keep_fit(space, Fitted(fit, None, None, None), space.data, space.settings)
            assert not space.is_stale and space.current.fit.labels.equals(fit.labels)
            result = space.current, fit.certainty
            space.keep_analysis("stability", Analysis(space.data, identity_of(fit), result))

    def undo(self):
        """It loses no fit, unless the step was to open the project that brought it."""
        space = self.space
        before, is_opening = set(fits(space)), space.steps and ".pcabm" in space.steps[-1].words
        space.undo()
        assert is_opening or before <= set(fits(space))

    def save(self):
        file, other = Upload("work.pcabm", to_project(self.space).to_bytes()), Workspace()
        self.saved.append(file)
        for _ in range(2):
            intake.receive_ties(other, file)
            assert everything(other) == everything(self.space)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("seed", range(int(os.environ.get("PCABM_SEQUENCES", 6))))
def test_refusals_change_nothing_undo_restores_and_projects_reopen_whole(seed):
    """After a change to the workspace, set PCABM_SEQUENCES to try more of them."""
    user = User(seed)
    for _ in range(40):
        user.one([*[user.step] * 8, user.upload_wrong, user.fit, user.fit, user.undo, user.save])()
    user.save()
