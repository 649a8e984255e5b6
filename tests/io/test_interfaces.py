"""The same options and results by keyword, by flag and through the app's `examine`."""

import argparse
import inspect
from dataclasses import fields

import pytest

from pcabm.cli.reading import add_reading_arguments, read_from_arguments
from pcabm.datasets import class_survey
from pcabm.datasets.templates import TEMPLATES
from pcabm.io import ReadOptions, Upload, examine, read_network
from tests.io.helpers import file, read, refusal, ties, values

EDGES = "Survey\nwho;whom;hours\na;b;1,5\nb;é;2\n".encode("cp1252")
NODES = "age\tpupil\tsex\n9\ta\t1\n0\tb\t2\n8\té\t0\n"


def parse(*arguments):
    add_reading_arguments(parser := argparse.ArgumentParser())
    return parser.parse_args(map(str, arguments))


def test_every_option_is_a_keyword_and_a_flag():
    options = {field.name: field.default for field in fields(ReadOptions)}
    keywords = inspect.signature(read_network).parameters
    assert {name: keywords[name].default for name in list(keywords)[3:]} == options
    assert vars(parse("x")).items() >= options.items()


def test_guesses_are_shown_and_reproduce_the_reading():
    reading = examine(file(EDGES), file(NODES))
    assert reading.guesses == ReadOptions(
        **{"encoding": "cp1252", "separator": ";", "decimal": ",", "header": 2, "layout": "edges"},
        **{"source": "who", "target": "whom", "weight": "hours", "repeats": "merge"},
        **{"node_encoding": "utf-8", "node_separator": "\t", "node_decimal": "."},
        **{"node_header": 1, "id_column": "pupil"},
    )
    assert reading.format == "edge list (text)"
    assert reading.edge_preview.loc[3].to_dict() == {"who": "a", "whom": "b", "hours": "1,5"}
    assert list(reading.node_preview) == ["age", "pupil", "sex"]
    again = examine(file(EDGES), file(NODES), options=reading.guesses).network
    assert ties(again) == ties(reading.network) == {"a-b": 1.5, "b-é": 2}
    assert again.nodes.equals(reading.network.nodes)


def test_an_error_comes_with_what_was_read_so_far():
    reading = examine(file("from,to,weight\na,b,-1\n"))
    assert reading.network is None
    assert "negative" in str(reading.error)
    assert (reading.guesses.weight, reading.edge_preview.shape) == ("weight", (1, 3))


@pytest.mark.parametrize(
    "option",
    [{"repeats": "sum"}, {"header": "top"}, {"separator": "::"}, {"types": {"age": "int"}}],
)
def test_an_impossible_option_is_refused(option):
    (value,) = option.values()
    assert f"'{'int' if isinstance(value, dict) else value}'" in refusal(EDGES, NODES, **option)


def test_an_option_without_effect_is_noted():
    assert "'sheet', 'id_column'" in read("a,b\n", sheet="x", id_column="y").notes[-1]


def test_flags(tmp_path):
    for name, data in [("e.csv", EDGES), ("n.tsv", NODES), ("d.csv", "i,j,km\na,b,4\n")]:
        (tmp_path / name).write_bytes(file(data).data)
    network = read_from_arguments(
        parse(
            *(tmp_path / "e.csv", "--nodes", tmp_path / "n.tsv", "--node-separator", "tab"),
            *("--no-weight", "--types", "sex=category", "--missing-codes", "sex=0,9"),
            *("--pairs", tmp_path / "d.csv", "--pairs", f"far={tmp_path / 'd.csv'}"),
        )
    )
    assert ties(network) == {"a-b": 1, "b-é": 1}
    assert values(network, "sex") == {"a": "1", "b": "2"}
    assert values(network, "age") == {"a": 9, "b": 0, "é": 8}
    assert {"km", "far"} <= network.pairs.keys()


def test_the_templates_describe_one_network():
    files = {name: Upload(name, data) for name, data in TEMPLATES.items()}
    nodes = files.pop("node_table.csv")
    assert ties(read(files.pop("class_survey.csv"))) == ties(class_survey())
    reference = read(files["edge_list.csv"], nodes)
    assert (reference.n_nodes, reference.n_ties, reference.notes) == (8, 13, [])
    survey = read(files.pop("survey.csv"))
    assert ties(survey).keys() == ties(reference).keys() and survey.nodes.equals(reference.nodes)
    for name, upload in files.items():
        network = read(upload, None if name.endswith(".xlsx") else nodes)
        assert ties(network) == ties(reference)
        assert network.nodes.equals(reference.nodes)
    assert list(read(files["dyad_table.csv"]).pairs) == ["metres_apart"]
