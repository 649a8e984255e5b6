"""One invented survey, as Qualtrics, SurveyMonkey and Microsoft Forms export it."""

import csv
import io
import random
from datetime import datetime, timedelta

import pandas as pd
import pytest

from tests.io.helpers import arcs, notes, read, refusal, values, workbook

FIRST = ["Ada", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ivy", "Jo", "Kit", "Mary Lou"]
LAST = [
    "Ash",
    "Birch",
    "van Elm",
    "Fir",
    "Oak",
    "Pine",
    "Yew",
    "Larch",
    "Lime",
    "Box",
    "Bay",
    "Fig",
]
PEOPLE = [f"{first} {last}" for first, last in zip(FIRST, LAST, strict=True)]
SHIFTS = ["Early", "Late"]
SHIFT = {name: SHIFTS[at % 2] for at, name in enumerate(PEOPLE)}
ASK = "Whom do you ask?"
OTHER = "Other (please specify)"
each_seed = pytest.mark.parametrize("seed", range(2))


def answers(seed):
    rng = random.Random(seed)
    return {who: rng.sample([p for p in PEOPLE if p != who], rng.randint(2, 3)) for who in PEOPLE}


def responses(seed):
    """The oldest first. The first person answers again at the end, and differently."""
    said, start = answers(seed), datetime(2025, 3, 30, 9, 30)
    rows = [(PEOPLE[0], [p for p in PEOPLE[1:] if p not in said[PEOPLE[0]]][:2])]
    rows += [*list(said.items())[1:], (PEOPLE[0], said[PEOPLE[0]])]
    return [(start + timedelta(hours=7 * at), *row) for at, row in enumerate(rows)]


def text(rows):
    csv.writer(content := io.StringIO()).writerows(rows)
    return content.getvalue()


def assert_is_the_survey(network, seed, columns=("Shift",)):
    said = answers(seed)
    assert arcs(network) == {f"{who}>{whom}": 1 for who in said for whom in said[who]}
    assert set(network.nodes.index) == set(PEOPLE) and not network.pairs
    assert values(network, "Shift") == SHIFT and tuple(network.nodes) == columns


def surveymonkey(seed, layout, times="%m/%d/%Y %I:%M:%S %p", own=None):
    def expanded(choices, chosen):
        marks = range(1, len(choices) + 1) if "numeric" in layout else choices
        return [m if c in chosen else "" for c, m in zip(choices, marks, strict=True)]

    def question(who, chosen):
        if "grid" in layout:
            return [
                m for p in PEOPLE for m in expanded(["No", "Yes"], ["Yes" if p in chosen else "No"])
            ]
        if layout == "condensed":
            return [*chosen, "", ""][:3]
        return [*expanded(PEOPLE, chosen), ""]

    parts = [f"{p} - {grade}" for p in PEOPLE for grade in ("No", "Yes")]
    if "grid" not in layout:
        parts = ["Name 1", "Name 2", "Name 3"] if layout == "condensed" else [*PEOPLE, OTHER]
    you, shifts = (["Response"], ["Response"]) if layout == "condensed" else (PEOPLE, SHIFTS)
    own = own or ["Respondent ID", "Collector ID", "Start Date", "End Date", "IP Address"]
    questions = {"Who are you?": you, "Shift": shifts, ASK: parts}
    rows = [
        [
            *own,
            "Email Address",
            *(c for q, p in questions.items() for c in [q, *[""] * (len(p) - 1)]),
        ],
        [*[""] * 6, *you, *shifts, *parts],
    ]
    for at, (time, who, chosen) in reversed(list(enumerate(responses(seed)))):
        details = [who, SHIFT[who]]
        if layout != "condensed":
            details = expanded(PEOPLE, [who]) + expanded(SHIFTS, [SHIFT[who]])
        record = [114800000000 + at, 450000000, *[time.strftime(times)] * 2, f"192.0.2.{at}"]
        rows.append([*record, f"p{at}@example.org", *details, *question(who, chosen)])
    return rows


@each_seed
@pytest.mark.parametrize("layout", ["condensed", "expanded", "numeric", "grid", "numeric grid"])
def test_surveymonkey(seed, layout):
    network = read(text(surveymonkey(seed, layout)), directed=True)
    assert_is_the_survey(network, seed)
    assert "'IP Address'" in notes(network)


def with_respondents_numbered(seed, order):
    """Condensed and in numbers, after a longer question whose choices are not people."""
    top, second, *rows = surveymonkey(seed, "numeric")
    end, hobbies = 6 + len(PEOPLE), [f"Hobby {letter}" for letter in "abcdefghijklmno"]
    header = [
        [*top[:5], "Who are you?", "Hobbies", *[""] * (len(hobbies) - 1), *top[end:]],
        [*second[:5], "Response", *hobbies, *second[end:]],
    ]
    for row in rows:
        who = order.index(PEOPLE[max(filter(None, row[6:end])) - 1]) + 1
        ticks = [at if (at * at + who) % 3 == 0 else "" for at in range(1, len(hobbies) + 1)]
        header.append([*row[:5], who, *ticks, *row[end:]])
    return text(header)


@each_seed
def test_surveymonkey_with_numbers_for_the_respondents(seed):
    network, said = read(with_respondents_numbered(seed, PEOPLE), directed=True), answers(seed)
    assert arcs(network) == {f"{who}>{whom}": 1 for who in said for whom in said[who]}
    assert "with 1 for 'Ada Ash'" in notes(network)


def test_numbers_for_the_respondents_in_another_order_are_refused():
    assert "Actual Answer Text" in refusal(with_respondents_numbered(0, PEOPLE[::-1]))


@pytest.mark.parametrize("layout", ["condensed", "numeric"])
def test_surveymonkey_in_a_workbook_and_in_a_dataframe(layout):
    rows = surveymonkey(0, layout)
    for source in (workbook(Sheet=rows), pd.read_csv(io.StringIO(text(rows)))):
        assert_is_the_survey(read(source, directed=True), 0)


@pytest.mark.parametrize(
    "times", ["%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S"]
)
def test_the_later_response_counts_however_the_rows_are_sorted(times):
    top, second, *rows = surveymonkey(0, "condensed", times)
    for order in (rows, rows[::-1]):
        assert_is_the_survey(read(text([top, second, *order]), directed=True), 0)
        tidied = [["When", "Name", "Shift", *second[8:]], *([r[2], *r[6:]] for r in order)]
        assert_is_the_survey(read(text(tidied), directed=True), 0)


def test_surveymonkey_in_another_language():
    own = ["Befragten-ID", "Collector-ID", "Startdatum", "Enddatum", "IP-Adresse"]
    assert_is_the_survey(read(text(surveymonkey(0, "numeric", own=own)), directed=True), 0)


def test_a_form_as_the_node_table_keeps_the_record_that_names_the_nodes():
    top, second, _, *rows = surveymonkey(0, "condensed")
    network = read("from,to\n114800000001,114800000002\n", text([top, second, *rows]))
    assert values(network, "Who are you?")["114800000001"] == PEOPLE[1]
    assert not {"IP Address", "Email Address", "Start Date"} & set(network.nodes)


def qualtrics(seed, *, split, numeric, other):
    columns = {
        name: name for name in ("StartDate", "EndDate", "Status", "IPAddress", "RecipientEmail")
    } | {"Q1": "Your name", "Q3": "Shift"}
    choices = [*PEOPLE, other]
    if split:
        columns |= {f"Q2_{n}": f"{ASK} - Selected Choice - {c}" for n, c in enumerate(choices, 1)}
        columns |= {f"Q2_DO_{n}": f"{ASK} - Display Order - {c}" for n, c in enumerate(choices, 1)}
    else:
        columns |= {"Q2": f"{ASK} - Selected Choice", "Q2_DO": f"{ASK} - Display Order"}
    columns["Q2_13_TEXT"] = f"{ASK} - {other} - Text"
    rows = [list(columns), list(columns.values()), [f'{{"ImportId":"{c}"}}' for c in columns]]
    late = datetime(2025, 5, 1, 12, 1)
    trials = [(late, "asdf", PEOPLE[:2], 1), (late, PEOPLE[3], PEOPLE[:3], 2)]
    for at, (time, who, chosen, status) in enumerate(
        [*((*r, 0) for r in responses(seed)), *trials]
    ):
        chosen = [*chosen, other] if at % 4 == 1 else chosen
        shown = random.Random(at).sample(choices, len(choices))
        cells = [",".join(chosen), "|".join(shown)]
        if split:
            cells = [(1 if numeric else c) if c in chosen else "" for c in choices]
            cells += [shown.index(c) + 1 for c in choices]
        kind = status if numeric else ["IP Address", "Survey Preview", "Survey Test"][status]
        record = [time, time, kind, f"2001:db8::{at}:1", f"p{at}@example.org"]
        rows.append([*record, who, SHIFT.get(who, ""), *cells, ""])
    return rows


@each_seed
@pytest.mark.parametrize("other", [OTHER, "Andere", "Other, namely"])
@pytest.mark.parametrize(("split", "numeric"), [(False, False), (True, False), (True, True)])
def test_qualtrics(seed, split, numeric, other):
    network = read(text(qualtrics(seed, split=split, numeric=numeric, other=other)), directed=True)
    ticked = (f"{ASK} - Selected Choice - {other}",) if split else ()
    assert_is_the_survey(network, seed, ("Shift", *ticked))
    assert "Left out 2 responses" in notes(network)


def test_qualtrics_without_its_further_header_rows():
    codes, _, _, *rows = qualtrics(0, split=False, numeric=False, other=OTHER)
    codes[codes.index("Q3")] = "Shift"
    assert_is_the_survey(read(text([codes, *rows]), directed=True), 0)


def test_only_qualtrics_own_status_marks_a_trial():
    codes, labels, ids, *rows = qualtrics(0, split=False, numeric=True, other=OTHER)
    rows = [[*codes, "status"], [*labels, "Married?"], [*ids, ids[0]], *([*r, 1] for r in rows)]
    assert_is_the_survey(read(text(rows), directed=True), 0, ("Shift", "status"))
    projects = "from,to,start date,end date,status,progress\na,b,,,test,5\nb,c,,,1,9\nc,d,,,2,7\n"
    assert read(projects, weight="").n_ties == 3


def test_respondents_who_are_known_only_by_their_addresses():
    rows = [[*row[:4], *row[5:]] for row in microsoft_forms(0)]
    network, said = read(text(rows), directed=True), answers(0)
    expected = {f"{who}>{whom}".lower() for who in said for whom in said[who]}
    assert set(map(str.lower, arcs(network))) == expected


# Among the last four, only one is named by the others, which is too little to find the ties by.
@pytest.mark.parametrize("n", range(5, 12))
def test_a_survey_of_any_few_respondents(n):
    said, (top, second, *rows) = answers(0), surveymonkey(0, "expanded")
    for table in (microsoft_forms(0)[:1] + microsoft_forms(0)[-n:], [top, second, *rows[:n]]):
        network = read(text(table), directed=True)
        assert network.n_ties == sum(len(said[who]) for who in [PEOPLE[0], *PEOPLE[1 - n :]])


def turned(name):
    at = PEOPLE.index(name)
    return f"{LAST[at]}, {FIRST[at]}"


def microsoft_forms(seed, own=turned, others=str, mark=";"):
    return [["ID", "Startzeit", "Fertigstellungszeit", "E-Mail", "Name", "Shift", ASK]] + [
        [
            *(at + 1, time, time, f"{who.replace(' ', '.').lower()}@example.org", own(who)),
            *(SHIFT[who], "".join(others(one) + mark for one in chosen)),
        ]
        for at, (time, who, chosen) in enumerate(responses(seed))
    ]


@each_seed
@pytest.mark.parametrize(
    "own",
    [
        turned,
        str,
        lambda name: turned(name).replace(",", ""),
        lambda name: f"{turned(name)} J. (HR)",
    ],
)
def test_microsoft_forms(seed, own):
    assert_is_the_survey(read(workbook(Sheet=microsoft_forms(seed, own)), directed=True), seed)


def test_the_choices_may_have_the_last_name_first():
    network = read(workbook(Sheet=microsoft_forms(0, str, turned)), directed=True)
    said = answers(0)
    assert set(arcs(network)) == {f"{turned(a)}>{turned(b)}" for a in said for b in said[a]}


@pytest.mark.parametrize("save", [text, lambda rows: workbook(Sheet=rows)])
def test_excels_carriage_returns(save):
    assert_is_the_survey(read(save(microsoft_forms(0, mark="_x000D_\n")), directed=True), 0)


def test_a_count_of_the_responses_is_not_the_respondent():
    said, order = answers(0), random.Random(0).sample(PEOPLE, len(PEOPLE))
    number = {name: at + 1 for at, name in enumerate(PEOPLE)}
    for heading in ("No.", "ID"):
        rows = [[heading, "pupil", "friend1", "friend2", "friend3"]] + [
            [at + 1, number[who], *map(number.get, said[who])] for at, who in enumerate(order)
        ]
        network = read(text(rows), directed=True)
        assert set(arcs(network)) == {f"{number[a]}>{number[b]}" for a in said for b in said[a]}


@pytest.mark.parametrize("layout", ["condensed", "expanded", "numeric grid"])
def test_a_survey_that_nobody_has_answered(layout):
    empty = text(surveymonkey(0, layout)[:2])
    assert "no rows of data" in refusal(empty)
    assert "no rows of data" in refusal("from,to\na,b\n", empty)


def test_an_export_without_its_questions():
    assert "no answers" in refusal(text(row[:5] for row in surveymonkey(0, "condensed")))
