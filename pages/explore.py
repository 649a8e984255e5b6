from pcabm.ui.pages.explore import deeper, structures
from pcabm.ui.server import session
from pcabm.ui.widgets.text import heading

heading("Explore", "The same ties can often be divided in several ways that are all real.")
network = session.need_network()
if deeper.is_open():
    deeper.show(network)
else:
    structures.show(network)
