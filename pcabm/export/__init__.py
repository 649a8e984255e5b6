"""Results as files. Each function returns the file's content as bytes.

``import pcabm`` does not load this; ``import pcabm.export`` does.
"""

from pcabm.export.graphs import gexf, graphml
from pcabm.export.images import image
from pcabm.export.report import report
from pcabm.export.script import script
from pcabm.export.tables import coefficients, node_table, table
from pcabm.export.word import word

__all__ = [
    "coefficients",
    "gexf",
    "graphml",
    "image",
    "node_table",
    "report",
    "script",
    "table",
    "word",
]
