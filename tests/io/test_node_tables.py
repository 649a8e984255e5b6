import pandas as pd
import pytest

from tests.io.helpers import notes, read, refusal, ties, values

EDGES = "from,to\na,b\nb,c\n"
NUMBERED = "from,to\n1,2\n2,3\n"


@pytest.mark.parametrize(
    "table",
    [
        "id,age\nc,30\na,10\nb,20\n",
        "pupil,age\nc,30\na,10\nb,20\n",
        "age;Name\n30,0;c\n10,0;a\n20,0;b\n",
        "id,who,age\n7,c,30\n8,a,10\n9,b,20\n",
        "Class list\n\nid,age\nc,30\na,10\nb,20\nTotal,60\n",
        '"age" "sex"\n"c" 30 1\n"a" 10 2\n"b" 20 1\n',
        '"","id","age"\n"1","c",30\n"2","a",10\n"3","b",20\n"4","b",20\n',
        "id,age\nC,30\nA,10\nb,20\n,40\n",
        pd.DataFrame({"age": [30, 10, 20]}, index=["c", "a", "b"]),
        pd.DataFrame({"age": [30, 10, 20], "id": ["c", "a", "b"]}),
    ],
)
def test_the_id_column_is_found_and_sets_the_order(table):
    network = read(EDGES, table)
    assert [(id_.lower(), age) for id_, age in values(network, "age").items()] == [
        ("c", 30),
        ("a", 10),
        ("b", 20),
    ]
    assert network.degree.tolist() == [1, 1, 2]


@pytest.mark.parametrize("table", ["a,x\nb,y\nc,x\n", "z,x\na,x\nb,y\nc,x\n", "a x\nb y\nc x\n"])
def test_a_table_without_a_header(table):
    assert values(read(EDGES, table), "column 2").items() >= {"a": "x", "b": "y", "c": "x"}.items()


def test_a_column_of_ranks_is_not_taken_for_the_ids():
    network = read(NUMBERED + "3,4\n", "id,rank\n1,4\n2,3\n3,2\n5,1\n")
    assert values(network, "rank") == {"1": 4, "2": 3, "3": 2, "5": 1}
    assert "'rank' matches more" in notes(network)


def test_years_as_column_names():
    assert values(read(EDGES, ",2019,2020\na,1,2\nb,3,4\n"), "2020") == {"a": 2, "b": 4}


def test_unmatched_nodes_are_kept_and_counted():
    network = read(EDGES, "id,age\nz,5\nb,20\na,10\n")
    assert list(network.nodes.index) == ["z", "b", "a", "c"]
    assert values(network, "age") == {"z": 5, "b": 20, "a": 10}
    assert "for 1 node ('c')" in notes(network)
    assert "1 node without ties that only 'nodes.csv' lists ('z')" in notes(network)


def test_spellings_of_a_number_match_across_tables():
    network = read("from,to\n7,100000\n8.0,7\n", "id,x\n07,1\n1e+05,2\n8,3\n")
    assert values(network, "x") == {"7": 1, "100000": 2, "8": 3}
    assert ties(network) == {"100000-7": 1, "7-8": 1}


def test_spellings_stay_apart_when_one_table_holds_both():
    network = read("from,to\n7,1\n07,1\n", "id,x\n7.0,5\n1,6\n")
    assert list(network.nodes.index) == ["7.0", "1", "7", "07"]
    assert values(read("from,to\n7,1\n", "id,x\n07,4\n7,5\n1,6\n"), "x") == {
        "07": 4,
        "7": 5,
        "1": 6,
    }


def test_long_ids_are_not_rounded_into_each_other():
    a, b = "12345678901234567890", "12345678901234567891"
    network = read(f"from,to\n{a},1\n", f"id,account\n{b},{a}1\n1,{b}1\n")
    assert network.n_nodes == 3
    assert values(network, "account")["1"] == f"{b}1"


@pytest.mark.parametrize(("edges", "first"), [(NUMBERED, 1), ("from,to\n2,1\n1,0\n", 0)])
def test_rows_without_ids_follow_the_nodes_numbers(edges, first):
    network = read(edges, "sex,grade\n1,9\n2,7\n1,8\n2,9\n")
    assert values(network, "grade") == {str(first + i): g for i, g in enumerate([9, 7, 8, 9])}
    assert network.degree.tolist() == [1, 2, 1, 0]


def test_asymmetric_matrix_beside_a_table_without_ids_where_zero_is_missing():
    matrix = "0 1 0 0\n1 0 1 0\n0 0 0 0\n1 0 0 0\n"
    table = '"sex" "race" "grade" "total noms"\n1 1 7 0\n2 0 8 3\n0 2 0 1\n2 3 9 2\n'
    assert "In 'sex', 'race', 'grade', 'total noms', read 0 as a real value" in notes(
        read(matrix, table)
    )
    network = read(matrix, table, missing_codes={"sex": [0], "race": "0", "grade": ["0"]})
    assert ties(network) == {"1-2": 1, "2-3": 1, "1-4": 1}
    assert values(network, "grade") == {"1": 7, "2": 8, "4": 9}
    assert values(network, "total noms") == {"1": 0, "2": 3, "3": 1, "4": 2}
    assert values(read(matrix, table, missing_codes=[0]), "total noms") == {"2": 3, "3": 1, "4": 2}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("name,x\nAl,5\nBo,6\nCy,7\n", {"Al": 5, "Bo": 6, "Cy": 7}),
        ("id,x\n101,5\n205,6\n150,7\n", {"101": 5, "205": 6, "150": 7}),
        ("id,x\n0,5\n1,6\n2,7\n", {"0": 5, "1": 6, "2": 7}),
        ("rank,x\n3,5\n1,6\n2,7\n", {"1": 5, "2": 6, "3": 7}),
    ],
)
def test_a_bare_matrix_takes_its_names_from_the_table(table, expected):
    network = read("0 1 0\n1 0 1\n0 1 0\n", table)
    assert values(network, "x") == expected
    assert network.degree.tolist() == [1, 2, 1]


def test_spellings_of_a_level_are_one_level():
    network = read(EDGES, 'id,sex\na,F\nb,f\nc,"F "\nd,M\n')
    assert values(network, "sex") == {"a": "F", "b": "F", "c": "F", "d": "M"}
    assert "read 'f' as 'F'" in notes(network)


def test_missing_values_and_types():
    table = "id,age,faith,zip,code\na,NA,None,02134,1\nb,−5,NA,10001,2\nc,.,Sikh,,x\n"
    network = read(EDGES, table, types={"zip": "category"})
    assert values(network, "age") == {"b": -5}
    assert values(network, "faith") == {"a": "None", "c": "Sikh"}
    assert values(network, "zip") == {"a": "02134", "b": "10001"}
    assert values(network, "code") == {"a": "1", "b": "2", "c": "x"}
    assert "'code' is mostly numbers" in notes(network)
    assert values(read(EDGES, table, keep_na=True), "faith")["b"] == "NA"
    assert values(read(EDGES, table, missing_codes={"code": ["x"]}), "code") == {"a": 1, "b": 2}


def test_a_likely_code_for_no_answer_is_pointed_out():
    assert "'age' holds -99" in notes(read(EDGES, "id,age\na,31\nb,-99\nc,45\n"))
    assert "holds" not in notes(read(EDGES, "id,age\na,81\nb,99\nc,45\n"))


def test_the_tables_own_options():
    table = "x!y\n1,500!b\n2!é\n".encode("cp850")
    options = {"node_encoding": "cp850", "node_separator": "!", "node_decimal": ","}
    network = read(EDGES, table, node_header=1, id_column="y", **options)
    assert values(network, "x") == {"b": 1.5, "é": 2}
    assert values(read(NUMBERED, "name\nx\ny\nz\n", id_column=""), "name")["2"] == "y"


@pytest.mark.parametrize(
    ("edges", "table", "options", "words"),
    [
        (EDGES, "id,age\na,1\nb,2\na,3\n", {}, ["line 4", "'a'", "'age'", "line 2"]),
        (EDGES, "id,age\nx,1\ny,2\n", {}, ["no IDs in common", "'x'", "'a'"]),
        (NUMBERED, "id,sex\n101,1\n102,1\n103,1\n", {}, ["no IDs in common"]),
        (NUMBERED, "id,age\nx,31\ny,2\nz,40\n", {}, ["no IDs in common"]),
        ("0 1 0\n1 0 1\n0 1 0\n", "sex age\n1 30\n1 40\n", {}, ["2 rows for 3 nodes"]),
        (EDGES, "id age sex\na 1 F\nb M\nc 3 F\n", {}, ["line 3", "NA"]),
        (EDGES, "id,age,sex\na,1,F\nb,2,M\nc,3", {}, ["line 4", "cut off"]),
        (EDGES, "id,age\na,1\nb,old\n", {"types": {"age": "number"}}, ["line 3", "'old'"]),
        (EDGES, "graph [ node [ id 1 ] ]", {}, ["not a node table"]),
    ],
)
def test_refusals(edges, table, options, words):
    message = refusal(edges, table, **options)
    assert all(word in message for word in ["'nodes.csv'", *words]), message


@pytest.mark.parametrize("option", [{"types": {"aeg": "number"}}, {"missing_codes": {"aeg": [0]}}])
def test_a_misspelt_column_is_not_ignored(option):
    assert "Did you mean 'age'?" in refusal(EDGES, "id,age\na,1\n", **option)
