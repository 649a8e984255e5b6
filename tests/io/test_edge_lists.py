import bz2
import gzip
import io

import pandas as pd
import pytest

from pcabm.io import read_network
from tests.io.helpers import file, notes, read, refusal, ties

CLEAN = "source,target,weight\nAna,José,1.5\nJosé,Zoë,2\nZoë,Dan Lee,1200\n"
TIES = {"Ana-José": 1.5, "José-Zoë": 2, "Dan Lee-Zoë": 1200}
BODY = CLEAN.partition("\n")[2]

SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "stray byte": CLEAN.encode().replace("é".encode(), b"\xe9", 1),
    "separate accents": CLEAN.replace("é", "e\u0301", 1),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, no header": BODY.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "exponent": CLEAN.replace("1200", "1.2E+03"),
    "pipes": CLEAN.replace(",", "|"),
    "whitespace": CLEAN.replace("Dan Lee", '"Dan Lee"').replace(",", " \t "),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Who knows whom, 2020\n\n" + CLEAN,
    "padded title": "Our survey of friends,,\n,,\n" + CLEAN,
    "title, no header": "Our survey of friends\n\n" + BODY,
    "export details": "Exported by:,Kim\nDate:,2020-01-01\n" + CLEAN,
    "group names": "People,,Values\n" + CLEAN,
    "comments": '# a "comment\n% another\n' + CLEAN.replace("2\n", "2\n# x,y,1\n"),
    "commented header": "# " + CLEAN,
    "disabled row": CLEAN + "#Ana,Zoë,4\n",
    "empty rows": CLEAN.replace("2\n", "2\n\n,,\n  \n") + ",,\n",
    "empty columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "capitals": "SOURCE,Target,WEIGHT\n" + BODY,
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "all quoted": "".join('"' + line.replace(",", '", "') + '" \n' for line in CLEAN.splitlines()),
    "repeated edge IDs": "id," + CLEAN.replace("\n", "\n1,").removesuffix("1,"),
    "reversed": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "other names": "mentor,student,meetings\n" + BODY,
    "German": "Von,Nach,Gewicht\n" + BODY,
    "units": CLEAN.replace("weight\n", "weight\n,,(hours)\n"),
    "totals": CLEAN + "Total,,1203.5\n",
    "footnote": CLEAN + "\nNote: collected in May, by hand, twice, on paper",
    "two files joined": CLEAN.replace("2\n", "2\nsource,target,weight\n"),
    "no last line end": CLEAN.strip(),
    "code fence": f"```csv\n{CLEAN}```\n",
    "R's row names": 'from to weight\n"1" Ana José 1.5\n"2" José Zoë 2\n"3" Zoë "Dan Lee" 1200\n',
    "pandas' index": ",p,q,weight\n0,Ana,José,1.5\n1,José,Zoë,2\n2,Zoë,Dan Lee,1200\n",
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_same_network(way):
    network = read(SAVED_AS[way])
    assert ties(network) == TIES
    assert network.n_nodes == 4


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Müller", "Søren", "François"]),
        ("cp1250", ["Łukasz", "Wałęsa", "Dvořák"]),
        ("cp1251", ["Иван Петров", "Мария Смирнова", "Сергей Иванов"]),
        ("gbk", ["北京大学", "上海交通大学", "中国人民大学"]),
        ("cp932", ["やまだ たろう", "すずき はなこ", "東京都"]),
    ],
)
def test_code_pages(encoding, names):
    a, b, c = names
    data = f"from,to\n{a},{b}\n{b},{c}\n{c},{a}\n".encode(encoding)
    assert list(read(data).nodes.index) == names
    assert "not UTF-8" in notes(read(data))
    assert list(read(data, encoding=encoding).nodes.index) == names


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\n", {"a-b": 1}),
        ("a,b\nb,c\n", {"a-b": 1, "b-c": 1}),
        ("a,b\nc,d\n", {"a-b": 1, "c-d": 1}),
        ("1 2\n2 3\n", {"1-2": 1, "2-3": 1}),
        ("0 1\n1 2\n", {"0-1": 1, "1-2": 1}),
        ("1 2 5\n2 3 1\n3 1 2\n", {"1-2": 5, "2-3": 1, "1-3": 2}),
        ("1 2 1,5\n2 3 2,5\n", {"1-2": 1.5, "2-3": 2.5}),
        ("1\t2\n2 3\n3\t4\n", {"1-2": 1, "2-3": 1, "3-4": 1}),
        ("i,j\n1,2\n2,3\n", {"1-2": 1, "2-3": 1}),
        ("1 2 # first\n2 3\n", {"1-2": 1, "2-3": 1}),
        ("1 2\n2 3 4\n3 4\n", {"1-2": 1, "2-3": 4, "3-4": 1}),
        ("1 2 1600000000\n2 3 1600000050\n", {"1-2": 1, "2-3": 1}),
        ("% sym\n% 2 3 3\n1 2 3 1600000000\n2 3 1 1600000050\n", {"1-2": 3, "2-3": 1}),
        ("a b {'weight': 2.5}\nb c {'colour': 'red', 'weight': 3}\n", {"a-b": 2.5, "b-c": 3}),
        ("a -> b\nb -> c\n", {"a-b": 1, "b-c": 1}),
        ("Al Li - Bo\nBo - Cy Wu\n", {"Al Li-Bo": 1, "Bo-Cy Wu": 1}),
        ("hours,pupil_b,pupil_a\n3,1,2\n1.5,2,3\n", {"1-2": 3, "2-3": 1.5}),
        ("entry,from,to\n5,a,b\n6,b,c\n", {"a-b": 1, "b-c": 1}),
        ("V1,V2\nAl,Bo\n", {"Al-Bo": 1}),
        ("Name,Friend\nAl,Bo\n", {"Al-Bo": 1}),
        ("giver,taker\nanna,bert\nbert,cleo\nbert,anna\n", {"anna-bert": 1, "bert-cleo": 1}),
        ("from,to\ngraph [ x ],b\n", {"b-graph [ x ]": 1}),
        ("from,to,weight\na,b,\n", {"a-b": 1}),
        (pd.DataFrame({"from": [1, 3], "to": [2, None]}), {"1-2": 1}),
        ("a b {}\nb c {}\n", {"a-b": 1, "b-c": 1}),
        ('"Lee, A" "Kim, B"\n"Kim, B" "Oz, C"\n', {"Kim, B-Lee, A": 1, "Kim, B-Oz, C": 1}),
        ("Lee, A;Kim, B\nKim, B;Oz, C\n", {"Kim, B-Lee, A": 1, "Kim, B-Oz, C": 1}),
        ("from\tto\nLee, A\tKim, B\n", {"Kim, B-Lee, A": 1}),
        ("from,to\n#a,#b\n#b,#c\n", {"#a-#b": 1, "#b-#c": 1}),
        ("#a,#b\n#b,#c\n", {"#a-#b": 1, "#b-#c": 1}),
        ("#,from,to\n1,a,b\n2,b,c\n", {"a-b": 1, "b-c": 1}),
        ("source,target,year\na,b,2001\nb,c,2002\n", {"a-b": 1, "b-c": 1}),
        ("id,person1,person2\n1,a,b\n2,b,c\n", {"a-b": 1, "b-c": 1}),
        ("User1,User2\nUser2,User3\n", {"User1-User2": 1, "User2-User3": 1}),
        (
            "node1,node2\nnode3,node4\nnode4,node5\n",
            dict.fromkeys(["node1-node2", "node3-node4", "node4-node5"], 1),
        ),
        (
            "boss,worker\nAnna,Bert\nBert,Cleo\nCleo,Anna\n",
            dict.fromkeys(["Anna-Bert", "Bert-Cleo", "Anna-Cleo"], 1),
        ),
        (
            "20 1 2 A A\n40 2 3 A B\n60 3 4 B B\n80 4 1 B A\n",
            dict.fromkeys(["1-2", "2-3", "3-4", "1-4"], 1),
        ),
        ("a likes b\nb likes c\nc hates a\n", dict.fromkeys(["a-b", "b-c", "a-c"], 1)),
        ("from,to\n1,2.0\n2,3.0\n3,1.0\n", dict.fromkeys(["1-2", "2-3", "1-3"], 1)),
        ("from,to,tie\na,b,TRUE\nb,c,FALSE\n", {"a-b": 1}),
    ],
)
def test_columns_and_headers_are_guessed(text, expected):
    assert ties(read(text, name="edges.txt")) == expected


@pytest.mark.parametrize("quote", ["", '"'])
def test_line_numbers_hold_in_a_long_file(quote):
    rows = f"{quote}{'a' * 2000}{quote},b,1\n\n# remark\n" * 5000
    assert "line 15,002" in refusal(f"from,to,weight\n{rows}a,b,-1\n")


def test_names_stay_as_written():
    names = ["NA", "None", "北京", "null", "=SUM(A1)", "<b>x</b>", "$a$", "7", "07", "7.0", "Total"]
    rows = "".join(f"{a},{b}\n" for a, b in zip(names, names[1:] + names[:1], strict=True))
    network = read("source,target\n" + rows)
    assert list(network.nodes.index) == names
    assert network.n_ties == len(names)
    assert "Kept apart 3 IDs" in notes(network)


def test_na_can_be_declared_to_mean_nobody():
    text = "ego,alter\n1,2\n3,NA\n2,NA\n"
    assert "Read 'NA'" in notes(read(text))
    network = read(text, missing_codes={"alter": ["NA"]})
    assert (ties(network), list(network.nodes.index)) == ({"1-2": 1}, ["1", "2", "3"])


@pytest.mark.parametrize(
    "text", ["from,to\na,b\nc,\n", "a,b\nc,", "c,\na,b\nb,a\n", "a b\nc\nb a\n"]
)
def test_a_lone_id_is_an_isolate(text):
    network = read(text, name="edges.txt")
    assert (ties(network), network.degree["c"]) == ({"a-b": 1}, 0)


DIRECTED = "from,to\na,b\nb,a\nb,c\nb,c\nc,d\nd,d\n"
WEIGHTED = "from,to,weight\na,b,2\nb,a,3\nb,c,1\nb,c,4\n"
SYMMETRIC = "from,to,weight\na,b,2\nb,a,2\nb,c,3\nc,b,3\n"


@pytest.mark.parametrize(
    ("text", "options", "expected", "note"),
    [
        (DIRECTED, {}, {"a-b": 1, "b-c": 1, "c-d": 1}, "Merged 1 repeated row ('b'–'c')"),
        (DIRECTED, {"repeats": "count"}, {"a-b": 2, "b-c": 2, "c-d": 1}, "1 self-loop ('d')"),
        (DIRECTED, {"repeats": "mutual"}, {"a-b": 1}, "Dropped 2 ties listed in one direction"),
        (WEIGHTED, {}, {"a-b": 5, "b-c": 5}, "Added up the two directions of 1 pair"),
        (WEIGHTED, {"repeats": "mutual"}, {"a-b": 5}, "Dropped 1 tie"),
        (WEIGHTED, {"ignore_weights": True}, {"a-b": 1, "b-c": 1}, "Merged"),
        (SYMMETRIC, {}, {"a-b": 2, "b-c": 3}, "each pair counts once"),
        (SYMMETRIC, {"repeats": "count"}, {"a-b": 4, "b-c": 6}, "Added up"),
        (SYMMETRIC + "a,c,0\n", {"ignore_weights": True}, {"a-b": 1, "b-c": 1}, "weight 0"),
        (SYMMETRIC + "a,c,0\n", {"weight": ""}, {"a-b": 1, "b-c": 1, "a-c": 1}, "Merged"),
        ("from,to,weight\na,b,-1\n", {"ignore_weights": True}, {"a-b": 1}, ""),
        ("from,to,layer\na,b,x\nb,c,y\n", {"relation": "*"}, {"a-b": 1, "b-c": 1}, "together"),
    ],
)
def test_direction_rules(text, options, expected, note):
    network = read(text, **options)
    assert ties(network) == expected
    assert note in notes(network)


def test_an_unknown_weight_leaves_the_pair_out():
    text = "from,to,weight\na,b,2\nb,c,NA\n"
    assert read(text).unobserved.toarray().tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
    assert read(text, missing_ties="zero").unobserved is None


def test_every_guess_can_be_overridden():
    text = "x:y:z:w\nskip:this:line:too\np:q:r:s\n5:a:b:1,200\n6:b:c:2\n".encode("utf-16-be")
    options = {"encoding": "utf-16-be", "separator": ":", "header": 3, "source": "Q", "target": 3}
    assert ties(read(text, weight="s", decimal=",", **options)) == {"a-b": 1.2, "b-c": 2}
    assert ties(read(text, weight="s", decimal=".", **options)) == {"a-b": 1200, "b-c": 2}
    assert ties(read("from,to\na,b\n", header=0)) == {"from-to": 1, "a-b": 1}


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("from,to,weight\na,b,1\n\nb,c,-2\n", {}, ["line 4", "'weight'", "negative", "positive"]),
        ("from,to,weight\na,b,1\nb,c,lots\n", {}, ["line 3", "'lots' is not a number"]),
        ("from,to,weight\na,b,1\nb,c,1e999\n", {}, ["line 3", "not a number"]),
        ("from,to,weight\na,b,1\nb,c,\n", {}, ["line 3", "no weight"]),
        ("from,to,weight\na,b,1\nb,,2\n", {}, ["line 3", "no target"]),
        ("from,to\na,b\n,c\n", {}, ["line 3", "no source"]),
        ("from,to,weight\na,b,1\nb,c,2\nc,d", {}, ["line 4", "cut off"]),
        ('from,to\na,b\n"b,c\nc,d\n', {}, ["line 3", "never closed"]),
        ('from,to\n"a,b\n"b,c\nc,d\n', {}, ["line 2", "quotation mark"]),
        ("from,to,weight\na,b,1\nb,c,2,5\n", {}, ["line 3", "4 values"]),
        ("a b\nb c\nc a d e\nd e\n", {}, ["line 3", "4 values"]),
        ("from\tto\tweight\na\tb\t1,200\n", {}, ["line 2", "'1,200'", "decimal mark"]),
        ("target,weight\na,1\nb,2\n", {}, ["two columns"]),
        ("from,to\n", {}, ["no ties"]),
        ("\n \n", {}, ["empty"]),
        ("from,to\na,b\n", {"weight": "form"}, ["no column 'form'", "'from'"]),
        ("from,to\na,b\n", {"header": 9}, ["line 9"]),
        ("from,to\na,b\n", {"encoding": "klingon"}, ["not a known encoding"]),
        (b"%PDF-1.7\n1 0 obj\n", {}, ["PDF"]),
        (b"\x80\x04\x95\x02\x00K\x01.", {}, ["pickle"]),
        ("<!DOCTYPE html><html></html>", {}, ["web page"]),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], {}, ["cut off"]),
    ],
)
def test_refusals_name_the_file_the_place_and_the_fix(content, options, words):
    message = refusal(content, **options)
    assert all(word in message for word in ["'edges.csv'", *words]), message


@pytest.mark.parametrize("cleared", [",", ",,", ",,,\n,,,\n", ";;\r\n;;\r\n", '"","",""\n'])
def test_a_cleared_sheet_is_called_empty_whatever_it_is_given_as(cleared):
    assert "'edges.csv' has no rows" in refusal(cleared)
    assert "'edges.csv' has no rows" in refusal(cleared, layout="matrix")
    assert "'nodes.csv' has no rows" in refusal(CLEAN, cleared)
    assert "'km.csv' has no rows" in refusal(CLEAN, pairs={"km": file(cleared, "km.csv")})


def test_paths_open_files_and_dataframes(tmp_path):
    path = tmp_path / "my ties.csv.gz"
    path.write_bytes(gzip.compress(CLEAN.encode(), mtime=0))
    frame = pd.read_csv(io.StringIO(CLEAN))
    with path.open("rb") as stream:
        for source in (path, str(path), stream, stream, frame, frame.iloc[[2, 0, 1]]):
            assert ties(read_network(source)) == TIES
    assert read_network(path).name == "my ties"
    assert "no file" in refusal(tmp_path / "absent.csv")
    assert "folder" in refusal(tmp_path)
