from pcabm.ui import choosing, choosing_k, session
from pcabm.ui.widgets import heading, section

heading(
    "Choose the model",
    "Let the ties say how many communities there are, and which covariates belong.",
)
network = session.need_network()
views = {"How many communities": choosing_k.ladder, "Which covariates": choosing.choose_covariates}
views[section("choose", list(views))](network)
