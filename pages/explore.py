from pcabm.ui import exploring, session
from pcabm.ui.widgets import heading, section

heading(
    "Explore", "A network has more than one true partition. Adjust for one, and the next appears."
)
network = session.need_network()
views = {
    "Layers": exploring.layers,
    "Hide one attribute": exploring.hide_one,
    "Runners-up": exploring.runners_up,
    "Stability": exploring.stability,
}
views[section("explore", list(views))](network)
