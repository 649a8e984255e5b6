from pcabm.ui.pages import explore
from pcabm.ui.panels import study
from pcabm.ui.server import session
from pcabm.ui.widgets.inputs import section
from pcabm.ui.widgets.text import heading

heading(
    "Explore", "A network has more than one true partition. Adjust for one, and the next appears."
)
network = session.need_network()
views = {
    "Layers": explore.layers,
    "Hide one attribute": explore.hide_one,
    "Runners-up": explore.runners_up,
    "Stability": explore.stability,
}
needs = {"Layers": study.needs_one_relation, "Runners-up": study.needs_one_group}
if not ((view := section("explore", list(views))) in needs and needs[view](network)):
    views[view](network)
