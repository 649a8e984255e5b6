"""Redraw the pictures in docs/ideas, from seeded simulations and real fits of them.

The pictures are transparent and use middle tones only, so they suit a light page and a dark one.
"""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image

import pcabm
from pcabm import simulate
from pcabm.plots.positions.placing import force_layout

IDEAS = Path(__file__).resolve().parent / "ideas"
INK, BLUE, ORANGE, GREEN, PINK = "#757D88", "#2B83BA", "#E08A00", "#1FA37A", "#CC6FA5"
SEED = 1

rcParams.update(
    {
        "font.size": 12,
        "axes.titlesize": 13,
        "axes.titleweight": "bold",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        **dict.fromkeys(
            ["text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"], INK
        ),
    }
)


def panels(number, caption, height=3.6, **options):
    figure = Figure(figsize=(8.4, height), layout="constrained")
    figure.supxlabel(caption, fontsize=12)
    return figure, figure.subplots(1, number, **options)


def save(figure, name):
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=120, transparent=True)
    Image.open(drawn).quantize(128).save(IDEAS / f"{name}.png", optimize=True)


def draw_network(axes, network, labels, title, colours=(BLUE, ORANGE), size=34, alpha=1.0):
    points = force_layout(network)
    ends = np.column_stack(network.adjacency.nonzero())
    ties = points[ends[ends[:, 0] < ends[:, 1]]]
    axes.add_collection(LineCollection(ties, colors=INK, linewidths=0.4, alpha=0.3))
    shades = [colours[label - 1] for label in labels.fillna(1).astype(int)]
    axes.scatter(*points.T, c=shades, s=size, alpha=alpha, linewidths=0, zorder=2)
    axes.set_title(title)
    axes.set_axis_off()


def draw_matrix(axes, ties, title, colour=BLUE):
    """A dot for each tie. Pairs that are NaN were not observed, and are shaded."""
    shades = ListedColormap([(0, 0, 0, 0), colour]).with_extremes(bad=(0.5, 0.5, 0.5, 0.3))
    axes.imshow(ties, cmap=shades, vmin=0, vmax=1, interpolation="nearest")
    axes.set(title=title, xticks=[], yticks=[])
    axes.spines[:].set_visible(True)


def adjusting():
    nodes = pd.DataFrame({"building": np.arange(120) % 2})
    truth = simulate.from_attributes(
        nodes, {"same(building)": 2.5}, ratio=5, mean_degree=14, seed=SEED
    )
    figure, (left, right) = panels(2, "One simulated network, coloured by the communities found")
    network = truth.network
    draw_network(left, network, pcabm.fit(network).labels, "Unadjusted: the two buildings")
    adjusted = pcabm.fit(network, ["same(building)"])
    assert pcabm.compare(adjusted, truth.labels).ari > 0.9
    draw_network(right, network, adjusted.labels, "Adjusted: the hidden circles", (GREEN, PINK))
    return figure


def activity():
    nodes = pd.DataFrame(index=range(130))
    truth = simulate.from_attributes(nodes, {}, ratio=7, mean_degree=14, activity_sd=1, seed=SEED)
    network = truth.network.largest_component()
    figure, both = panels(2, "One simulated network. Larger nodes have more ties.")
    titles = "Uncorrected: hubs against the rest", "Corrected: the two real groups"
    for axes, title, corrected in zip(both, titles, (False, True), strict=True):
        labels = pcabm.fit(network, degree_corrected=corrected).labels
        draw_network(axes, network, labels, title, size=12 + 2 * network.strength)
    return figure


def certainty():
    nodes = pd.DataFrame({"half": np.arange(200) % 2})

    def fitted(ratio, seed):
        truth = simulate.from_attributes(
            nodes, {}, ratio=ratio, mean_degree=6, communities="half", binary=True, seed=seed
        )
        return pcabm.fit(truth.network.largest_component())

    def accuracy(fit):
        return 1 - pcabm.attribute_agreement(fit).loc["half", "errors"] / fit.n_nodes

    figure, (left, right) = panels(2, "Simulated networks of 200 people, with six ties each")
    one = fitted(4, SEED)
    paleness = np.interp(one.certainty, [0.5, 1], [0.15, 1])
    draw_network(left, one.network, one.labels, "Paler nodes are less certain", alpha=paleness)
    ratios = [1, 2, 3, 4, 5, 6]
    fits = [[fitted(ratio, seed) for seed in range(10)] for ratio in ratios]
    placed = [100 * np.mean([accuracy(fit) for fit in row]) for row in fits]
    claimed = [100 * np.mean([fit.certainty.mean() for fit in row]) for row in fits]
    right.plot(ratios, placed, "o-", color=BLUE, label="Placed rightly")
    right.plot(ratios, claimed, "s--", color=ORANGE, label="Mean certainty")
    right.set(title="Certainty follows accuracy", xlabel="Community strength", ylabel="% of nodes")
    right.legend()
    return figure


def evidence():
    figure, both = panels(2, "Two simulated networks of 200 people", 3.3)
    cases = ("Four communities were planted", 4), ("None was planted", 1)
    for axes, (title, k) in zip(both, cases, strict=True):
        truth = simulate.from_attributes(
            pd.DataFrame(index=range(200)), {}, k=k, ratio=6, mean_degree=14, seed=SEED
        )
        levels = pcabm.ladder(truth.network, degree_corrected=True)
        heights = levels.table["evidence"]
        axes.axhline(0, color=INK, linewidth=0.8, linestyle=":")
        axes.plot(heights, "o-", color=BLUE)
        axes.plot(levels.best, heights[levels.best], "o", color=ORANGE, markersize=13)
        axes.set(title=title, xlabel="Communities, K", ylabel="Evidence", xticks=heights.index)
        axes.margins(0.1)
    return figure


def families():
    rng = np.random.default_rng(SEED)
    figure, (binary, counts, amounts) = panels(3, "Simulated ties of three kinds", 3.1)
    binary.bar(["No", "Yes"], np.bincount(rng.random(1000) < 0.3), color=BLUE)
    binary.set(title="Yes or no", xlabel="Named as a friend", ylabel="Pairs")
    tally = np.bincount(rng.poisson(1.3, 1000))
    counts.bar(range(len(tally)), tally, color=GREEN)
    counts.set(title="Counts", xlabel="Meetings", xticks=range(len(tally)))
    paid = rng.normal(3, 0.8, 450)
    amounts.bar(-0.6, 550, 0.6, color=INK)
    amounts.hist(paid, np.arange(0.5, 6.1, 0.5), color=ORANGE, rwidth=0.9)
    amounts.set(title="Amounts", xlabel="Money sent")
    amounts.set_xticks([-0.6, 1, 3, 5], ["None", "10", "1,000", "100,000"])
    for axes in (binary, counts, amounts):
        axes.set_yticks([])
    return figure


def estimates():
    figure, axes = panels(1, "Simulated networks, in which the covariate has no effect", 3.4)
    overlaps = [0.0, 0.2, 0.4, 0.6, 0.8]
    truths = [simulate.confounded(200, r=r, c_rho=6, seed=SEED) for r in overlaps]
    fits = [pcabm.fit(truth.network, truth.covariates) for truth in truths]
    kinds = (
        ("Two-step: ignores the communities", "two_step_coefficients", ORANGE, "s", -0.01),
        ("Joint: estimated with them", "coefficients", BLUE, "o", 0.01),
    )
    for label, table, colour, marker, shift in kinds:
        rows = pd.DataFrame([getattr(fit, table).loc["pair(false)"] for fit in fits])
        reach = rows["ci_high"] - rows["estimate"]
        places = np.add(overlaps, shift)
        axes.errorbar(places, rows["estimate"], reach, fmt=marker, color=colour, label=label)
    axes.axhline(0, color=INK, linewidth=0.8, linestyle=":")
    axes.set(xticks=overlaps, ylabel="Estimate, 95% interval", ylim=(-0.1, 0.68))
    axes.set_xlabel("Correlation of the covariate with sharing a community")
    axes.legend(loc="upper left")
    return figure


def structures():
    rng = np.random.default_rng(SEED)
    office, field = rng.permutation(100) % 2, rng.permutation(100) % 2
    chance = 0.03 * 4.0 ** (office[:, None] == office) * 4.0 ** (field[:, None] == field)
    upper = np.triu(rng.random((100, 100)) < chance, 1)
    caption = "The same simulated ties, three times. Each row and each column is a person."
    figure, three = panels(3, caption, 3.3)
    orders = {"Unsorted": np.zeros(100), "Sorted by office": office, "Sorted by field": field}
    for axes, (title, key), colour in zip(three, orders.items(), (INK, BLUE, ORANGE), strict=True):
        order = np.argsort(key, kind="stable")
        draw_matrix(axes, (upper | upper.T)[np.ix_(order, order)], title, colour)
    return figure


def studies():
    rng = np.random.default_rng(SEED)
    class_, circle = np.arange(60) // 20, np.arange(60) // 10
    caption = "Simulated pupils in three classes of two circles. Shaded pairs were not observed."
    figure, three = panels(3, caption, 3.3)
    later = circle.copy()
    later[[4, 34, 45]] ^= 1
    cases = (
        ("Likes, in autumn", circle, 0.65, 0.05, BLUE),
        ("Dislikes, in autumn", circle, 0.03, 0.45, ORANGE),
        ("Likes, in spring", later, 0.65, 0.05, BLUE),
    )
    for axes, (title, labels, within, between, colour) in zip(three, cases, strict=True):
        chance = np.where(labels[:, None] == labels, within, between)
        upper = np.triu(rng.random((60, 60)) < chance, 1)
        draw_matrix(
            axes, np.where(class_[:, None] == class_, upper | upper.T, np.nan), title, colour
        )
    return figure


if __name__ == "__main__":
    for draw in (
        adjusting,
        activity,
        certainty,
        evidence,
        families,
        estimates,
        structures,
        studies,
    ):
        save(draw(), draw.__name__)
