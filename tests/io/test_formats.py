import gzip
import json

import pytest

from pcabm.io import ReadOptions, Upload, examine
from tests.io.helpers import file, notes, read, refusal, ties, values, workbook, zipped
from tests.io.samples import EDGE_ROWS, GRAPHS, NODE_ROWS, TIES


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("saved", ["plain", "gzip", "UTF-16", "Windows", "no extension"])
def test_every_format_gives_the_same_network(name, saved):
    text = GRAPHS[name]
    content = {
        "gzip": gzip.compress(text.encode(), mtime=0),
        "UTF-16": text.encode("utf-16"),
        "Windows": text.replace("\n", "\r\n").encode("cp1252"),
    }.get(saved, text)
    network = read(content, name="data" if saved == "no extension" else name)
    assert ties(network) == TIES
    assert network.n_nodes == 4
    if "age" in text:
        assert values(network, "age") == {"Ana": 30, "José": 41.5}


# A list of ties has no end mark, so a shorter one is still a valid file.
@pytest.mark.parametrize("name", sorted(GRAPHS.keys() - {"edges.net", "list.dl"}))
def test_a_cut_off_file_is_refused(name):
    assert f"'{name}'" in refusal(GRAPHS[name].rstrip()[:-4], name=name)


def test_sif():
    network = read("a pp b c\nb pd c\nd\n", name="x.sif")
    assert (ties(network), network.n_nodes) == ({"a-b": 1, "a-c": 1, "b-c": 1}, 4)
    assert ties(read("Dan Lee\tknows\tAna\n", name="x.sif")) == {"Ana-Dan Lee": 1}


@pytest.mark.parametrize(
    "text",
    [
        "%%MatrixMarket matrix coordinate real symmetric\n% note\n4 4 2\n2 1 2\n3 2 0.5\n",
        "%%MatrixMarket matrix coordinate real general\n4 4 4\n1 2 2\n2 1 2\n2 3 .5\n3 2 .5\n",
        "%%MatrixMarket matrix array real symmetric\n4 4\n0\n2\n0\n0\n0\n0.5\n0\n0\n0\n0\n",
    ],
)
def test_matrix_market(text):
    network = read(text, repeats="mutual")
    assert (ties(network), network.n_nodes) == ({"1-2": 2, "2-3": 0.5}, 4)
    assert "declared" in refusal(text[: text.rstrip().rindex("\n")])


def test_undirected_edges_count_as_mutual():
    text = "*Vertices 4\n*Arcs\n1 2\n2 1\n2 3\n*Edges\n3 4\n"
    assert ties(read(text, repeats="mutual")) == {"1-2": 1, "3-4": 1}


@pytest.mark.parametrize("clu", ["*Vertices 4\n2\n1\n4\n3\n", "% groups\n2\n1\n4\n3\n"])
def test_a_pajek_partition_follows_the_vertices(clu):
    network = read(GRAPHS["edges.net"], file(clu, "groups.clu"))
    assert values(network, "partition") == {"Ana": 2, "José": 1, "Dan Lee": 4, "Eve": 3}


def test_a_pajek_project_with_relations_and_a_partition():
    text = (
        '*Network club\n*Vertices 3\n1 a\n2 b\n3 c\n*Arcs :1 "likes"\n1 2 1 c Red\n'
        '*Arcs :2 "avoids"\n2 3\n*Partition side.clu\n*Vertices 3\n1\n1\n2\n'
    )
    assert ties(read(text)) == {"a-b": 1}
    assert ties(read(text, sheet="avoids")) == {"b-c": 1}
    assert values(read(text), "side") == {"a": 1, "b": 1, "c": 2}


def test_a_two_mode_pajek_matrix():
    assert ties(read("*Vertices 3 1\n*Matrix\n1 2\n")) == {"1-2": 1, "1-3": 2}


def test_one_of_several_dl_matrices():
    text = "DL N=2 NM=2\nLABELS:\na,b\nMATRIX LABELS:\nwork\nplay\nDATA:\n0 1 1 0\n0 4\n4 0\n"
    assert examine(file(text)).sheets == ("work", "play")
    assert "holds 2 matrices" in notes(read(text))
    assert (ties(read(text)), ties(read(text, sheet="PLAY"))) == ({"a-b": 1}, {"a-b": 4})
    assert "Did you mean 'play'?" in refusal(text, sheet="plya")


@pytest.mark.parametrize("key", ["id", "label"])
def test_a_node_table_joins_a_graph_file_by_id_or_label(key):
    table = {"id": "id,team\n11,x\n10,y\n", "label": "who,team\nJosé,x\nAna,y\n"}[key]
    network = read(GRAPHS["g.gml"], table)
    assert values(network, "team") == {"José": "x", "Ana": "y"}
    assert values(network, "age") == {"José": 41.5, "Ana": 30}
    assert ties(network) == TIES


def test_repeated_labels_do_not_merge_nodes():
    text = 'graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 1 target 2 ] ]'
    assert ties(read(text)) == {"1-2": 1}


def test_a_node_listed_twice():
    def graph(age):
        nodes = [{"id": "a", "age": 1}, {"id": "b"}, {"id": "a", "age": age}]
        return json.dumps({"nodes": nodes, "links": [{"source": "a", "target": "b"}]})

    assert "Merged 1 repeated node" in notes(read(graph(1)))
    assert "'a' twice, with different values of 'age'" in refusal(graph(2))


@pytest.mark.parametrize(
    "sheets",
    [
        {"Edges": EDGE_ROWS, "Nodes": NODE_ROWS},
        {"About": [["Collected in May"]], "Sheet2": NODE_ROWS, "Sheet3": EDGE_ROWS},
        {"Ties": [["Title"], [], *([None, *row] for row in EDGE_ROWS)], "Vertices": NODE_ROWS},
        {
            "Who": NODE_ROWS,
            "Knows": [
                [None, "Ana", "José", "Dan Lee"],
                ["Ana", None, 2, None],
                ["José", 2, None, "0,5"],
                ["Dan Lee", None, 0.5, None],
            ],
        },
    ],
)
def test_workbooks(sheets):
    network = read(workbook(**sheets))
    assert (ties(network), network.n_nodes) == (TIES, 4)
    assert values(network, "age") == {"Ana": 30, "José": 41.5}


def test_choosing_sheets():
    book = workbook(Edges=EDGE_ROWS, Later=[["from", "to"], ["Ana", "Eve"]], Nodes=NODE_ROWS)
    assert ties(read(book, sheet="Later")) == {"Ana-Eve": 1}
    assert read(book, node_sheet="").nodes.shape == (3, 0)
    assert values(read("from,to\nAna,Eve\n", book), "age")["Ana"] == 30
    reading = examine(book, options=ReadOptions(weight="absent"))
    assert reading.sheets == ("Edges", "Later", "Nodes")


def test_true_numbers_in_a_workbook_ignore_the_decimal_mark_of_text():
    rows = [["from", "to", "weight"], [1, 2.0, 1.234], ["2", 3, "2,5"]]
    assert ties(read(workbook(Sheet=rows))) == {"1-2": 1.234, "2-3": 2.5}


def test_an_opendocument_sheet():
    def row(*cells):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, cells))}</table:table-row>"

    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="Ties">{row("from", "to")}{row("a", "b")}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": content,
    }
    assert ties(read(zipped(members, "book.ods"))) == {"a-b": 1}
    assert "workbook" in refusal(Upload("old.xls", b"\xd0\xcf\x11\xe0" + bytes(600)))


def test_archives():
    members = {
        "gprops.csv": "# prop_name, value\nname,test\n",
        "nodes.csv": '# index, source, _pos\n0,x,"array([1, 2])"\n1,y,"array([3, 4])"\n2,x,""\n',
        "edges.csv": "# source, target\n0,1\n",
    }
    network = read(zipped(members, "test.csv.zip"))
    assert (ties(network), network.name) == ({"0-1": 1}, "test")
    assert network.nodes.to_dict("list") == {"source": ["x", "y", "x"]}
    assert ties(read(zipped({"g.txt": "About this graph", "g.gml": GRAPHS["g.gml"]}))) == TIES
    assert ties(read(zipped({"book.xlsx": workbook(Edges=EDGE_ROWS).data}))) == TIES
    assert "document" in refusal(zipped({"[Content_Types].xml": "", "word/document.xml": ""}))


@pytest.mark.parametrize(
    "text",
    [
        "Our club\n*Vertices 3\n1 Al Li 0.1 0.2\n2 Zo&#235; box\n3 Team 3\n*Edges\n1 2\n2 3\n",
        'dl n=3\ncolumn labels embedded\ndata:\n"Al Li" Zoë "Team 3"\n0 1 0\n1 0 1\n0 1 0\n',
        'dl n=3\nrow labels embedded\ndata:\n"Al Li" 0 1 0\nZoë 1 0 1\n"Team 3" 0 1 0\n',
        "dl n=3\nlabels:\nAl Li\nZoë\nTeam 3\nformat=upperhalf\ndiagonal absent\ndata:\n1 0\n1\n",
        '<graphml><graph edgedefault="directed"><node id="Al Li"><graph edgedefault="undirected">'
        '<edge source="Al Li" target="Zoë"/></graph></node><node id="Zoë"/><node id="Team 3"/>'
        '<edge source="Zoë" target="Team 3" directed="0"/></graph></graphml>',
    ],
)
def test_less_usual_spellings_of_a_graph_file(text):
    assert ties(read(text, repeats="mutual")) == {"Al Li-Zoë": 1, "Team 3-Zoë": 1}


def test_a_field_named_like_the_formats_own_stays_an_attribute():
    def graph(nodes, **more):
        return json.dumps({"nodes": nodes, "edges": [{"source": "0", "target": "1"}]} | more)

    keyed = read(graph([{"key": k, "attributes": {"id": i}} for k, i in ("02", "10", "21")]))
    assert keyed.degree.to_dict() == {"0": 1, "1": 1, "2": 0}
    dangling = read(graph([{"id": "1"}, {"id": "2"}]))
    assert ties(dangling) == {"0-1": 1} and "Added 1 node" in notes(dangling)
    elements = [{"group": "nodes", "data": {"id": i, "source": "x", "target": "y"}} for i in "ab"]
    elements.append({"group": "edges", "data": {"source": "a", "target": "b"}})
    assert ties(read(json.dumps(elements))) == {"a-b": 1}
    gexf = (
        '<gexf><graph><attributes class="node"><attribute id="0" title="label"/></attributes>'
        '<nodes><node id="1" label="Al"><attvalues><attvalue for="0" value="left"/></attvalues>'
        "</node></nodes></graph></gexf>"
    )
    assert read(gexf).nodes.loc["1"].tolist() == ["Al", "left"]
