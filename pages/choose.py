from pcabm.ui.pages.choose import communities, covariates
from pcabm.ui.panels import study
from pcabm.ui.server import session
from pcabm.ui.widgets.inputs import section
from pcabm.ui.widgets.text import heading

heading(
    "Choose the model",
    "Let the ties say how many communities there are, and which covariates belong.",
)
network = session.need_network()
views = {
    "How many communities": communities.ladder,
    "Which covariates": covariates.choose_covariates,
}
if not study.needs_one_group(network):
    views[section("choose", list(views))](network)
