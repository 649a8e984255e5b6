"""The network's picture: its layouts, labels, colours and saved copies."""

import io
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import awkward
import networkx as nx
import numpy as np
import pandas as pd
import planted
import pytest
from PIL import Image
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from sklearn.metrics import silhouette_score

import pcabm
from pcabm import export, plots
from pcabm.plots.picture.canvas import View, as_seen
from pcabm.plots.picture.drawing import picture_of
from pcabm.plots.picture.labels import least_scale, text_width
from pcabm.plots.picture.look import Look
from pcabm.plots.positions import forces
from pcabm.plots.positions.maps import draw_map
from pcabm.plots.positions.placing import force_layout
from pcabm.plots.style import GREY, PALETTE


@pytest.fixture(scope="module")
def novel():
    return pcabm.fit(pcabm.datasets.les_miserables(), k=5, degree_corrected=True)


@pytest.fixture(scope="module")
def blogs():
    network = pcabm.datasets.political_blogs(largest_component=False)
    return pcabm.fit(network, degree_corrected=True)


def words_in(svg):
    return [text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def points_of(figure):
    return np.array(
        [node for t in figure.data if t.customdata is not None for node in t.customdata]
    )


def test_groups_stand_as_far_apart_as_in_networkxs_forceatlas2():
    network = pcabm.datasets.football()
    graph = nx.from_scipy_sparse_array(network.adjacency)
    theirs = np.array(list(nx.forceatlas2_layout(graph, max_iter=500, seed=0).values()))
    ours, conferences = force_layout(network), network.nodes["conference"]
    assert silhouette_score(ours, conferences) >= silhouette_score(theirs, conferences) > 0.25


def test_the_blogs_part_into_left_and_right(blogs):
    tied = blogs.network.degree.to_numpy() > 0
    placed, leaning = force_layout(blogs.network)[tied], blogs.network.nodes["leaning"][tied]
    assert silhouette_score(placed, leaning) > 0.5


def test_repulsion_on_the_grid_is_close_to_the_sum_over_pairs():
    rng = np.random.default_rng(0)
    points = (rng.normal(size=(900, 2)) @ [1, 1j] + 5 * (np.arange(900) % 2)).astype(np.complex64)
    share = rng.dirichlet(np.ones(900))
    apart = points[:, None] - points
    exact = (apart / np.maximum(abs(apart) ** 2, 1e-12)) @ share
    assert np.median(abs(forces._repulsion(points, share, 128) - exact) / abs(exact)) < 0.1


def test_the_map_is_filled_by_the_mainland_and_keeps_the_rest_in_boxes():
    network = pcabm.datasets.flights()
    drawn, state = draw_map(network), network.nodes["state"]
    boxes = drawn.frames.reshape(-1, 8, 2)
    inside = [((drawn.positions >= b.min(0)) & (drawn.positions <= b.max(0))).all(1) for b in boxes]
    assert sorted(sorted(set(state[box])) for box in inside) == [["AK"], ["HI"], ["PR", "VI"]]
    main = ~np.any(inside, axis=0)
    assert set(state[main].dropna()).isdisjoint({"AK", "HI", "PR", "VI"})
    assert np.prod(np.ptp(drawn.positions[main], axis=0) / np.ptp(drawn.positions, axis=0)) > 0.65
    # Distances on the main map are those on the globe, to within a few percent.
    latitude, longitude = np.radians(network.nodes[["latitude", "longitude"]][main].to_numpy().T)
    globe = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    ratios = pdist(drawn.positions[main]) / pdist(np.column_stack([*globe, np.sin(latitude)]))
    assert ratios.max() / ratios.min() < 1.08


@pytest.mark.parametrize(
    "places",
    [
        [(-36.8, 174.8), (-18.1, 178.4), (-13.8, -171.8), (-21.1, -175.2)],  # over the date line
        [(51.5, -0.1), (-33.9, 151.2), (40.7, -74.0), (35.7, 139.7)],
        [(52.20, 0.11), (52.21, 0.12), (52.19, 0.13), (52.20, 0.14)],
    ],
)
def test_any_places_fill_their_map(places):
    nodes = pd.DataFrame(places, columns=["latitude", "longitude"])
    fit = pcabm.fit(pcabm.Network.from_matrix(1 - np.eye(4), nodes), k=1)
    picture = picture_of(fit, "map", Look())
    assert (np.ptp(picture.placed, axis=0) / np.ptp(picture.bounds, axis=0)).max() > 0.85
    assert pdist(picture.placed).min() > 0.05 * pdist(picture.placed).max()


def boxes_at(figure, scale):
    for label in figure.layout.annotations:
        if least_scale(label.name) <= scale:
            width, height = text_width(label.text, label.font.size), 1.15 * label.font.size
            x = scale * label.x + (label.xshift or 0)
            left = x - width * {"left": 0, "center": 0.5, "right": 1}[label.xanchor]
            bottom = scale * label.y + label.yshift - height / 2
            yield left, left + width, bottom, bottom + height


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("layout", ["force", "community", "discs"])
def test_labels_overlap_at_no_size_and_more_appear_with_room(novel, layout):
    figure, numbers = plots.communities(novel, layout), []
    for scale in np.geomspace(60, 3000, 25):
        boxes = list(boxes_at(figure, scale))
        numbers.append(len(boxes))
        for a, b in combinations(boxes, 2):
            assert a[1] <= b[0] or b[1] <= a[0] or a[3] <= b[2] or b[3] <= a[2]
    assert numbers == sorted(numbers) and numbers[-1] == 5 + 77 * (layout != "discs")


def test_a_large_picture_names_each_communitys_leaders_and_hides_those_left_out(blogs):
    figure = plots.communities(blogs)
    shown = [label.text for label in figure.layout.annotations if label.visible]
    assert {"dailykos.com", "blogsforbush.com", *pcabm.describe(blogs).names.values()} <= set(shown)
    assert len(shown) < 25
    assert sorted(points_of(figure)) == list(np.flatnonzero(blogs.labels.notna()))
    assert "266 nodes that the fit left out are hidden" in figure.layout.meta["note"]
    assert len(points_of(plots.communities(blogs, left_out=True))) == 1490


def test_twenty_colours_can_be_told_apart():
    """Okabe and Ito's closest two are 0.1 apart in OKLab."""
    rgb = np.array([list(bytes.fromhex(shade[1:])) for shade in [*PALETTE, GREY]]) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    cones = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
    axes = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
    assert len(PALETTE) == 20
    assert pdist(np.cbrt(linear @ np.transpose(cones)) @ np.transpose(axes)).min() > 0.1


def test_colour_shape_and_size_show_three_things():
    fit = pcabm.fit(pcabm.datasets.school(), degree_corrected=True)
    nodes, figure = fit.network.nodes, plots.communities(fit, shape_by="gender", size_by="grade")
    for trace in figure.data[:2]:
        members = nodes.iloc[list(trace.customdata)]
        assert fit.labels[members.index].nunique() == 1
        assert (
            pd.crosstab(np.array(trace.marker.symbol), members["gender"].to_numpy())
            .gt(0)
            .sum()
            .sum()
            == 2
        )
        assert members["grade"].corr(pd.Series(trace.marker.size, members.index), "spearman") > 0.95
    legend = [trace.name.rsplit(" (")[0] for trace in figure.data if trace.showlegend]
    assert legend == [*pcabm.describe(fit).names.values(), "female", "male"]


def test_weights_direction_and_modes_are_visible(novel):
    def widths(look):
        return {shape.line.width for shape in picture_of(novel, "force", look).figure.layout.shapes}

    assert (len(widths(Look())), len(widths(Look(weighted_ties=False)))) == (4, 1)
    assert widths(Look(tie_scale=0)) == set()

    chain = pcabm.Network.from_matrix(np.eye(3, k=1) + np.diag([1, 0], -1), directed=True)
    picture = picture_of(pcabm.fit(chain, k=1), "force", Look())
    (arrow,) = picture.figure.layout.shapes[-1].path.split("M")[1:]
    wing, tip, _ = (np.array(point.split(","), float) for point in arrow.split("L"))
    assert np.linalg.norm(tip - picture.placed[2]) < np.linalg.norm(wing - picture.placed[2])

    events = pcabm.fit(planted.attendance(0), k=2)
    for trace in plots.communities(events).data[:4]:
        mode = events.network.modes.iloc[trace.customdata[0]]
        assert set(trace.marker.symbol) == {["circle", "square"][mode - 1]}


def test_a_discs_area_goes_with_its_nodes_and_is_cut_by_an_attribute():
    fit = pcabm.fit(pcabm.datasets.school(), k=3, degree_corrected=True)

    def areas(trace):
        parts = np.split(np.array([trace.x, trace.y]), np.flatnonzero(np.isnan(trace.x)), axis=1)
        for x, y in (part[:, ~np.isnan(part[0])] for part in parts[:-1]):
            yield abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2

    whole = np.array([next(areas(trace)) for trace in plots.communities(fit, "discs").data[:3]])
    np.testing.assert_allclose(whole / whole.sum(), fit.sizes / 777, rtol=0.01)
    female = list(areas(plots.communities(fit, "discs", colour_by="gender").data[0]))
    wanted = pcabm.cross_table(fit, "gender").loc["female"] / fit.sizes.to_numpy()
    np.testing.assert_allclose(female / whole, wanted, rtol=0.01)


def test_a_picked_node_keeps_only_its_neighbours_and_ties(novel):
    picture, node = picture_of(novel, "force", Look()), novel.network.nodes.index.get_loc("Myriel")
    emphasis, around = picture.emphasise_node(node), novel.network.adjacency[[node]].indices
    traces = zip(picture.figure.data, emphasis.points, strict=True)
    assert {t.customdata[at] for t, points in traces for at in points} == {node, *around}
    paths = "".join(shape.get("path", "") for shape in emphasis.shapes)
    ends = [line.split("L")[1].split(",") for line in paths.split("M")[1:]]
    assert sorted(KDTree(picture.placed).query(np.array(ends, float))[1]) == sorted(around)


def test_a_saved_figure_has_the_views_size_zoom_and_names(novel):
    picture = picture_of(novel.with_names({1: "Les amis"}), "force", Look())
    whole = words_in(export.image(picture.figure))
    assert {"Les amis", f"Les amis ({novel.sizes[1]})", "Valjean", "Fantine", "Gavroche"} <= set(
        whole
    )
    x, y = picture.placed[novel.network.nodes.index.get_loc("Dahlia")]
    seen = as_seen(picture.figure, None, View(600, 400, (x - 0.3, x + 0.3), (y - 0.2, y + 0.2)))
    zoomed = words_in(export.image(seen, "svg", 600))
    assert "Dahlia" in zoomed and "Gavroche" not in zoomed
    pixels = Image.open(io.BytesIO(export.image(seen, "png", 600)))
    assert pixels.width == 600 * 300 / 96 and 400 < pixels.height * 96 / 300 < 500


def test_a_figure_that_a_caller_has_added_to_is_still_saved(novel):
    figure = plots.communities(novel).add_annotation(x=0, y=0, text="Mine")
    figure.add_shape(type="circle", x0=0, x1=1, y0=0, y1=1, line_color="#000000")
    assert "Valjean" in words_in(export.image(figure))


def test_a_saved_figure_fades_what_is_not_picked(novel):
    def amount(figure, shade):
        pixels = np.array(Image.open(io.BytesIO(export.image(figure, "png", 300))).convert("RGB"))
        return (pixels == list(bytes.fromhex(shade[1:]))).all(axis=2).sum()

    picture = picture_of(novel, "force", Look(community_names=False))
    picked = as_seen(picture.figure, picture.emphasise(np.flatnonzero(novel.labels == 1), 1), None)
    assert amount(picked, PALETTE[0]) > 0.7 * amount(picture.figure, PALETTE[0])
    assert amount(picked, PALETTE[1]) < 0.2 * amount(picture.figure, PALETTE[1])
    shaded = picture_of(novel, "force", Look(colour_by="strength"))
    assert "Myriel" in words_in(
        export.image(as_seen(shaded.figure, shaded.emphasise_node(1), None))
    )


def test_awkward_names_stay_text_in_every_part_of_a_figure():
    fit = awkward.fit().with_names({1: awkward.NAMES[0], 2: awkward.NAMES[4]})
    for figure in [
        plots.communities(fit, shape_by=awkward.GROUP, name_by=awkward.GROUP),
        plots.communities(fit),
        plots.communities(fit, "discs"),
        plots.block_rates(fit),
        plots.sorted_matrix(fit),
    ]:
        text = str(figure.to_dict())
        assert "<b>x</b>" not in text and "<script" not in text and "<img" not in text
        assert {"<b>x</b>", "$a$"} <= set(words_in(export.image(figure)))


def test_small_and_scattered_networks_are_drawn():
    pieces = nx.disjoint_union_all([nx.path_graph(2)] * 3 + [nx.star_graph(5), nx.empty_graph(2)])
    for graph in (nx.path_graph(2), nx.complete_graph(4), pieces):
        fit = pcabm.fit(pcabm.Network.from_networkx(graph), k=1)
        for layout in ("force", "community", "adjusted"):
            picture = picture_of(fit, layout, replace(Look(), left_out=True))
            assert picture.shown.all() and pdist(picture.placed).min() > 0.05
