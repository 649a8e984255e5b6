"""One random network, written in every layout that a table can have."""

import random
from dataclasses import dataclass

import pandas as pd

FIRST = [
    "Ada",
    "Bo",
    "Cem",
    "Di",
    "Émile",
    "Fay",
    "Gus",
    "Hana",
    "Ivy",
    "José",
    "Kai",
    "Lea",
    "Max",
    "Nia",
    "Oz",
    "Pia",
    "Quin",
    "Rex",
    "Sue",
    "Tom",
    "Uma",
]
LAST = ["Lee", "O'Neil", "van Dijk", "Müller", "Okafor-Smith", "Singh"]
SPELLINGS = {
    "first names": lambda n, rng: rng.sample(FIRST, n),
    "full names": lambda n, rng: [f"{name} {rng.choice(LAST)}" for name in rng.sample(FIRST, n)],
    "last, first": lambda n, rng: [f"{rng.choice(LAST)}, {name}" for name in rng.sample(FIRST, n)],
    "Chinese": lambda n, rng: rng.sample([a + b for a in "王李张刘陈" for b in "伟芳娜敏静"], n),
    "numbers": lambda n, rng: [str(number) for number in range(1, n + 1)],
    "codes": lambda n, rng: [f"S{number}" for number in rng.sample(range(100, 999), n)],
}
HEADINGS = [
    ["friend1", "friend2", "friend3", "friend4"],
    ["Erste Wahl", "Zweite Wahl", "Dritte Wahl", "Vierte Wahl"],
    ["Q5_1", "Q5_2", "Q5_3", "Q5_4"],
    ["第一选择", "第二选择", "第三选择", "第四选择"],
]


@dataclass
class Class:
    """Pupils who each name up to four others."""

    named: dict
    details: pd.DataFrame
    rng: random.Random

    @property
    def arcs(self):
        return {f"{one}>{other}": 1 for one, others in self.named.items() for other in others}

    def survey(self, columns):
        return pd.concat([self.details, pd.DataFrame(columns)], axis=1)

    def grid(self, heading, yes, no):
        return {
            heading.format(other): [
                yes.format(other) if other in others else no for others in self.named.values()
            ]
            for other in self.named
        }


def random_class(seed, spelling="full names", n=None):
    rng = random.Random(seed)
    names = SPELLINGS[spelling](n or rng.randint(12, 20), rng)
    named = {
        name: rng.sample([other for other in names if other != name], rng.choice([1, 2, 3, 4, 4]))
        for name in names
    }
    details = {
        "pupil": names,
        "year": [rng.randint(9, 11) for _ in names],
        "house": [rng.choice(["North", "South"]) for _ in names],
    }
    return Class(named, pd.DataFrame(details), rng)


def edge_list(one):
    rows = [arc.split(">") for arc in one.arcs]
    return pd.DataFrame(rows, columns=one.rng.choice([["from", "to"], ["chooser", "chosen"]]))


def matrix(one):
    return pd.DataFrame({"": list(one.named), **one.grid("{}", "1", "0")})


def adjacency_list(one):
    return pd.DataFrame([dict(enumerate([name, *others])) for name, others in one.named.items()])


def nomination_columns(one):
    rows = [[*others, *[""] * (4 - len(others))] for others in one.named.values()]
    return one.survey(pd.DataFrame(rows, columns=one.rng.choice(HEADINGS)))


def google_checkboxes(one):
    table = one.survey({"Who are your friends?": list(map(", ".join, one.named.values()))})
    table.insert(
        0, "Timestamp", [f"2024/03/01 10:{at % 60:02}:{at // 60:02}" for at in table.index]
    )
    return table


def microsoft_checkboxes(one):
    table = one.survey({"Friends": [";".join(others) + ";" for others in one.named.values()]})
    table.insert(0, "ID", range(1, len(table) + 1))
    table.insert(1, "Email", "anonymous")
    return table


def google_grid(one):
    return one.survey(one.grid("Do you talk to… [{}]", "Yes", "No"))


def ticked_roster(one):
    return one.survey(one.grid("{}", "x", ""))


def qualtrics_roster(one):
    table = one.survey(one.grid("Who do you talk to? - {}", "{}", ""))
    table.insert(0, "Start Date", "2024-03-01 10:00:00")
    table.insert(1, "End Date", "2024-03-01 10:09:00")
    codes = [
        "StartDate",
        "EndDate",
        "Q1",
        "Q2",
        "Q3",
        *(f"Q4_{at}" for at in range(len(one.named))),
    ]
    top = [list(table.columns), [f'{{"ImportId":"{code}"}}' for code in codes]]
    return pd.DataFrame([*top, *table.to_numpy().tolist()], columns=codes)


PLAIN = (edge_list, matrix, adjacency_list)
SURVEYS = (
    nomination_columns,
    google_checkboxes,
    microsoft_checkboxes,
    google_grid,
    ticked_roster,
    qualtrics_roster,
)


def written(write, one, **style):
    return write(one).to_csv(index=False, header=write is not adjacency_list, **style)
