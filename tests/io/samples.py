"""One network in every graph format: Ana–José 2, José–Dan Lee 0.5, and Eve alone."""

TIES = {"Ana-José": 2, "Dan Lee-José": 0.5}
EDGE_ROWS = [["Source", "Target", "Weight"], ["Ana", "José", 2], ["José", "Dan Lee", 0.5]]
NODE_ROWS = [["Id", "age"], ["Ana", 30], ["José", 41.5], ["Dan Lee", None], ["Eve", None]]

_VERTICES = '% a comment\n*Vertices 4\n1 "Ana" 0.1 0.2\n2 José\n3 "Dan Lee" box\n4 "Eve"\n'
_LABELS = 'LABELS:\nAna,José\n"Dan Lee" Eve\n'
_GEXF = """<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="{}"><graph>
<attributes class="node"><attribute id="0" title="age" type="integer"/></attributes>
<nodes>
<node id="Ana" label="Ana"><attvalues><attvalue for="0" value="30"/></attvalues></node>
<node id="José"><attvalues><attvalue for="0" value="41.5"/></attvalues></node>
<node id="Dan Lee"/><node id="Eve"/>
</nodes><edges>
<edge id="0" source="Ana" target="José" weight="2"/>
<edge id="0" source="José" target="Dan Lee" weight="0.5"/>
</edges></graph></gexf>"""

GRAPHS = {
    "g.graphml": """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="age" attr.type="double"/>
<key id="d1" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
<graph edgedefault="undirected">
<node id="Ana"><data key="d0">30</data></node>
<node id="Dan Lee"><graph><node id="José"><data key="d0">41.5</data></node></graph></node>
<node id="Eve"/>
<edge source="Ana" target="José"/>
<edge source="José" target="Dan Lee"><data key="d1">0.5</data></edge>
</graph></graphml>""",
    "1.2.gexf": _GEXF.format("http://www.gexf.net/1.2draft"),
    "1.3.gexf": _GEXF.format("http://gexf.net/1.3"),
    "g.gml": """Creator "a test"
graph [
  # a comment
  node [ id 10 label "Ana" age 30 graphics [ x 1 ] ]
  node [ id 11 label "Jos&#233;" age 41.5 ]
  node [ id "d" label "Dan Lee" ]
  node [ id 13 label "Eve" ]
  edge [ source 10 target 11 value 1.5 ]
  edge [ source 10 target 11 value 0.5 ]
  edge [ source 11 target "d" value 0.5 ]
]""",
    "node-link.json": """{"directed": false, "graph": {},
"nodes": [{"id": "Ana", "age": 30}, {"id": "José", "age": 41.5}, {"id": "Dan Lee"}, {"id": "Eve"}],
"edges": [{"source": "Ana", "target": "José", "weight": 2},
{"source": "José", "target": "Dan Lee", "weight": 0.5}]}""",
    "d3.json": """{"links": [{"source": 0, "target": 1, "value": 2},
{"source": 1, "target": 2, "value": 0.5}],
"nodes": [{"name": "Ana"}, {"name": "José"}, {"name": "Dan Lee"}, {"name": "Eve"}]}""",
    "g.cyjs": """{"data": {"name": "test"}, "elements": {"nodes": [
{"data": {"id": "61", "SUID": 61, "name": "Ana", "age": 30}, "position": {"x": 1}},
{"data": {"id": "62", "SUID": 62, "name": "José", "age": 41.5}},
{"data": {"id": "63", "SUID": 63, "name": "Dan Lee"}},
{"data": {"id": "64", "SUID": 64, "name": "Eve"}}], "edges": [
{"data": {"source": "61", "target": "62", "weight": 2}},
{"data": {"source": "62", "target": "63", "weight": 0.5}}]}}""",
    "edges.net": _VERTICES + "*Arcs\n1 2 2 c Blue\n*Edges\n2 3 0.5\n",
    "matrix.net": _VERTICES + "*Matrix\n0 2 0 0\n2 0 0.5 0\n0 0.5 0 0\n0 0 0 0\n",
    "full.dl": f"DL N=4\n{_LABELS}DATA:\n0 2 0 0\n2 0 0.5 0\n0 0.5 0 0\n0 0 0 0\n",
    "half.dl": f"dl n = 4, format = lowerhalf diagonal absent\n{_LABELS}data:\n2\n0 0.5\n0 0 0\n",
    "embedded.dl": 'DL N=4 LABELS EMBEDDED\nDATA:\nAna José "Dan Lee" Eve\nAna 0 2 0 0\n'
    'José 2 0 .5 0\n"Dan Lee" 0 .5 0 0\nEve 0 0 0 0\n',
    "list.dl": "DL N=4 FORMAT=EDGELIST1\nLABELS EMBEDDED:\nDATA:\n"
    'Ana José 2\nJosé "Dan Lee" 0.5\nEve\n',
}
