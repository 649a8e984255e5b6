"""The other readings of a source that may hold a study, as questions for the user."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pcabm._text import some
from pcabm.io.assembly.network import Outcome
from pcabm.io.options import ReadOptions
from pcabm.io.questions import MOST_CHOICES, Choice, Question
from pcabm.io.report import Report
from pcabm.io.studies.joining import Role

_CHOICES = {
    "stack": "Relations among the same nodes, fitted together",
    "waves": "Waves: the same ties at different times",
    "groups": "Groups, each with its own nodes",
}
OF_A_GRID = (
    Choice("Groups, each with waves", {"groups": True, "waves": True}),
    Choice("Groups, each with relations", {"groups": True, "stack": True}),
)


def choices_of(roles: Sequence[Role]) -> tuple[Choice, ...]:
    return tuple(Choice(_CHOICES[role], {role: True}) for role in roles)


def with_offers(outcome: Outcome, options: ReadOptions) -> Outcome:
    """A question of which relation to read also offers them all, as a column of times does."""
    report, questions = outcome.report, list(outcome.report.questions)
    offers = choices_of(
        ["waves", "stack"] if report.has_waves or report.waves else ["stack", "waves"]
    )
    asking = [
        at for at, q in enumerate(questions) if q.choices and "relation" in q.choices[0].options
    ]
    for at in asking:
        choices = (*questions[at].choices[: MOST_CHOICES - len(offers)], *offers)
        questions[at] = replace(questions[at], choices=choices)
    if report.has_waves and not asking and options.relation is None:
        text = "The ties have a time, and those of all times were read as one network."
        questions.append(Question(text, (Choice("One network", {"waves": False}), offers[0])))
    # Events over the years, too few in each to make a network, are better read as one.
    is_thin = not asking and len(outcome.ties.source) < len(report.times) * len(outcome.ids)
    is_open = options.waves is options.relation is None and not is_thin
    has_waves = is_open and (report.has_waves or bool(report.waves))
    return replace(outcome, report=replace(report, questions=tuple(questions), has_waves=has_waves))


def with_kinds_offered(outcome: Outcome, options: ReadOptions) -> Outcome:
    """Ties of several kinds may be relations, where no other question has said so."""
    report = outcome.report
    is_asked = any("stack" in one.options for each in report.questions for one in each.choices)
    if is_asked or options.stack or options.relation or len(report.relations) < 2:
        return outcome
    text = f"The ties are of several kinds ({some(report.relations)}), which can be relations."
    choices = Choice("As it is", {"stack": False}), *choices_of(["stack"])
    return outcome.adding(Report(questions=(Question(text, choices),)))
