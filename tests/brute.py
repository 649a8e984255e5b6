"""Slow, dense versions of the maths, written from the formulas and sharing no code with pcabm."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import linalg, stats
from scipy.special import gammaln, logsumexp, xlogy

import pcabm
from pcabm.model.engine import priors


def random_nodes(n, rng):
    return pd.DataFrame(
        {
            "group": rng.choice(["a", "b", "c"], n),
            "gappy": pd.Series(rng.choice(["x", "y", "z"], n)).where(rng.random(n) > 0.2),
            "room": rng.integers(n * 3 // 4, size=n),
            "grade": rng.integers(7, 13, n),
            "age": rng.normal(40, 10, n),
            "size": rng.lognormal(1, 0.5, n),
            "calls": rng.poisson(2, n),
            "lat": rng.uniform(-60, 60, n),
            "lon": rng.uniform(-180, 180, n),
        }
    )


def random_network(n=60, seed=0, weights=None, k=2, spread=0):
    """Planted communities, with attributes for every kind of term. ``spread`` is of log θ."""
    rng = np.random.default_rng(seed)
    nodes = random_nodes(n, rng).assign(truth=np.arange(n) % k)
    truth, grade = nodes["truth"].to_numpy(), nodes["grade"].to_numpy()
    rate = (0.15 + 0.9 * (truth[:, None] == truth)) * np.exp(-0.2 * abs(grade[:, None] - grade))
    activity = np.random.default_rng([seed, 1]).lognormal(0, spread, n)
    rate *= np.outer(activity, activity)
    upper = np.triu(rng.poisson(rate * min(1, 60 / n)), 1).astype(float)
    if weights == "real":
        upper *= rng.gamma(2, 1.5, upper.shape)
    elif weights == "binary":
        upper = np.minimum(upper, 1)
    given = np.triu(rng.normal(5, 1, (n, n)), 1)
    return pcabm.Network.from_matrix(upper + upper.T, nodes, {"given": given + given.T})


def any_network(form, n=40, seed=0, binary=False, spread=0, gaps=0):
    """As above, but "undirected", "directed" or "two-mode", with a share of unknown ties.

    Directed ties tend to be returned. The attribute ``own`` belongs to the first mode alone.
    """
    rng = np.random.default_rng(seed)
    nodes = random_nodes(n, rng).assign(truth=np.arange(n) % 2, own=rng.normal(size=n))
    truth, grade = nodes["truth"].to_numpy(), nodes["grade"].to_numpy()
    rate = np.array([[1.1, 0.1], [0.25, 0.9]])[np.ix_(truth, truth)]
    rate *= np.exp(-0.15 * abs(grade[:, None] - grade))
    rate *= np.outer(*rng.lognormal(0, spread, (2, n)))
    ties = rng.poisson(rate).astype(float)
    ties = np.where(np.triu(rng.random((n, n)) < 0.3), ties.T, ties)
    ties = np.minimum(ties, 1) if binary else ties
    ties[rng.random((n, n)) < gaps] = np.nan
    given, first = rng.normal(5, 1, (n, n)), n * 3 // 5
    if form == "two-mode":
        nodes.loc[first:, "own"] = np.nan
        pairs = {"given": given[:first, first:]}
        return pcabm.Network.from_matrix(ties[:first, first:], nodes, pairs, two_mode=True)
    if form == "undirected":
        ties, given = (np.triu(m, 1) + np.triu(m, 1).T for m in (ties, given))
    return pcabm.Network.from_matrix(ties, nodes, {"given": given}, directed=form == "directed")


def existing_pairs(network):
    """The pairs whose tie is known. The sender, or the first mode's node, comes first."""
    exists = ~np.eye(network.n_nodes, dtype=bool)
    if network.two_mode:
        exists = np.outer(network.modes == 1, network.modes == 2)
    elif not network.directed:
        exists = np.triu(exists)
    if network.unobserved is not None:
        exists &= network.unobserved.toarray() == 0
    return np.nonzero(exists)


def any_glm(network, terms, labels=None, by_node=False, family="poisson"):
    """statsmodels' GLM over the pairs that exist, with independent block and node indicators."""
    (i, j), n = existing_pairs(network), network.n_nodes
    labels = np.zeros(n, int) if labels is None else np.asarray(labels, int)
    a, b = labels[i], labels[j]
    if not (network.directed or network.two_mode):
        a, b = np.minimum(a, b), np.maximum(a, b)
    others = [pd.get_dummies(a * 1000 + b).to_numpy(float)]
    if by_node:
        senders, receivers = np.eye(n)[i], np.eye(n)[j]
        others += [senders, receivers] if network.directed else [senders + receivers]
    others = np.hstack(others)
    _, triangle, order = linalg.qr(others, mode="economic", pivoting=True)
    others = others[:, order[: (abs(np.diag(triangle)) > 1e-8).sum()]]
    design = np.column_stack([*(term_matrix(term, network)[i, j] for term in terms), others])
    family = sm.families.Poisson() if family == "poisson" else sm.families.Binomial()
    return sm.GLM(network.adjacency.toarray()[i, j], design, family=family), i, j


def term_matrix(term, network):
    kind, inner = term[:-1].split("(")
    if kind in ("sender", "receiver", "higher", "factor"):
        column, _, level = inner.partition("=")
        x = network.nodes[column]
        x = (x.astype(str) == level if level else x).to_numpy(dtype=float)
        sender, receiver = np.meshgrid(x, x, indexing="ij")
        values = {"sender": sender, "receiver": receiver, "higher": 1.0 * (receiver > sender)}
        return values.get(kind, sender + receiver)
    if kind == "pair":
        return np.array(network.pairs[inner].values)
    nodes = network.nodes.assign(
        degree=(network.adjacency.toarray() > 0).sum(1), strength=network.adjacency.sum(1)
    )
    if kind == "logdistance":
        lat, lon = (np.radians(nodes[c.strip()].to_numpy()) for c in inner.split(","))
        h = np.sin((lat[:, None] - lat) / 2) ** 2
        h += np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
        return np.log(1 + 2 * 6371 * np.arcsin(np.sqrt(h)))
    if kind == "both":
        column, level = inner.split("=")
        has = (nodes[column] == level).to_numpy(dtype=float)
        return np.outer(has, has)
    if kind == "same":
        x = nodes[inner].to_numpy(dtype=object)
        return ((x[:, None] == x) & nodes[inner].notna().to_numpy()).astype(float)
    x = nodes[inner.removesuffix("+1")].to_numpy(dtype=float) + inner.endswith("+1")
    x = np.nan_to_num(np.log(x) if kind == "logsum" else x)
    gap = x[:, None] - x
    return {"absdiff": abs(gap), "sqdiff": gap**2}.get(kind, x[:, None] + x)


def glm(network, terms, labels=None, observed=None, by_node=False):
    """statsmodels' Poisson GLM over pairs, with an indicator for each pair of communities.

    ``by_node`` adds one for each node but the first of each community.
    """
    i, j = np.triu_indices(network.n_nodes, 1)
    if observed is not None:
        i, j = i[observed[i, j]], j[observed[i, j]]
    labels = np.zeros(network.n_nodes, int) if labels is None else np.asarray(labels, int)
    blocks = np.minimum(labels[i], labels[j]) * 1000 + np.maximum(labels[i], labels[j])
    columns = [term_matrix(term, network)[i, j] for term in terms]
    design = np.column_stack([*columns, pd.get_dummies(blocks).to_numpy(float)])
    if by_node:
        ends = np.eye(network.n_nodes)[i] + np.eye(network.n_nodes)[j]
        design = np.column_stack([design, ends[:, pd.Series(labels).duplicated()]])
    return sm.GLM(network.adjacency.toarray()[i, j], design, family=sm.families.Poisson()), i, j


def node_table(model, i, j, p):
    """Estimate, error, t, p and interval of a GLM's first p columns, by a jackknife over nodes."""
    fitted = model.fit(tol=1e-12)
    means, terms, others = fitted.mu, model.exog[:, :p], model.exog[:, p:]
    variances = model.family.variance(means)
    root = np.sqrt(variances)[:, None]
    left = terms - others @ linalg.lstsq(root * others, root * terms)[0]
    scores, curvature = (model.endog - means)[:, None] * left, (variances * left.T) @ left
    shifts = []
    for node in np.union1d(i, j):
        own = (i == node) | (j == node)
        rest = curvature - (variances[own] * left[own].T) @ left[own]
        shifts.append(np.linalg.solve(rest, scores[own].sum(0)))
    # A tie and the tie back are one observation.
    scores = pd.DataFrame(scores).groupby([np.minimum(i, j), np.maximum(i, j)]).sum().to_numpy()
    squares, hc0 = np.square(shifts), np.square(np.linalg.solve(curvature, scores.T)).sum(1)
    error = np.sqrt(np.maximum(squares.sum(0) - hc0, hc0))
    t = stats.t(np.clip(3 * squares.sum(0) ** 2 / (squares**2).sum(0), 3, len(squares) - 1))
    value, margin = fitted.params[:p], t.ppf(0.975) * error
    columns = [value, error, value / error, 2 * t.sf(abs(value / error))]
    return np.column_stack([*columns, value - margin, value + margin])


def log_likelihood(network, terms, gamma, labels):
    ties = network.adjacency.toarray()
    linear = sum((g * term_matrix(t, network) for t, g in zip(terms, gamma, strict=True)), 0 * ties)
    exposure = np.exp(linear) * (1 - np.eye(len(ties)))
    members = pd.get_dummies(np.asarray(labels)).to_numpy(float)
    observed, expected = members.T @ ties @ members, members.T @ exposure @ members
    rates = np.divide(observed, expected, out=np.zeros_like(observed), where=observed > 0)
    means = members @ rates @ members.T * exposure
    pairs = np.triu(xlogy(ties, means) - means - gammaln(ties + 1), 1).sum()
    return pairs + xlogy(members.sum(0), members.mean(0)).sum(), rates


def two_groups(n, inside, between, seed):
    """0/1 ties in two equal groups, which the attribute ``group`` names."""
    group = np.arange(n) % 2
    chance = np.where(group[:, None] == group, inside, between)
    upper = np.triu(np.random.default_rng(seed).random((n, n)) < chance, 1)
    return pcabm.Network.from_matrix(upper | upper.T, pd.DataFrame({"group": group}))


def label_prior(labels, modes):
    """The log-probability of the labels, with each mode's shares integrated out."""
    total = 0
    for mode in np.unique(modes):
        sizes = np.unique(labels[modes == mode], return_counts=True)[1]
        orders = stats.multinomial.logpmf(sizes, sizes.sum(), np.ones(len(sizes)) / len(sizes))
        orders += sizes.sum() * np.log(len(sizes))
        shares = [
            stats.dirichlet_multinomial.logpmf(sizes, np.full(len(sizes), evenness), sizes.sum())
            for evenness in priors.EVENNESS
        ]
        total += logsumexp(shares + priors.LOG_EVENNESS_PRIOR) - orders
    return total
