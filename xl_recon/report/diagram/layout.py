"""A layered layout (Sugiyama et al. 1981). Each label takes a place of its own in a layer, so none can overlap.

`layering` orders the boxes, and this module gives them positions in pixels. We have our own because Graphviz needs a
system install, and grandalf and igraph are not under permissive licences.
"""

import math
from statistics import fmean
from typing import NamedTuple

from xl_recon.report.diagram.boxes import Box, Link, Point
from xl_recon.report.diagram.layering import Layers, arrange_in_layers

PORT = 11.0  # between the lines that meet a node
NODE_PADDING = 6
SPACE = 9.0  # between the boxes of a layer
LEVEL_TOLERANCE = 0.01  # levels this near count as one

# The gap between layers grows with the steepest line across it.
LEAST_GAP = 16
WIDEST_GAP = 70
GAP_PER_RISE = 0.16

LEVELLING_SWEEPS = 30
MOST_STRAIGHTENING_PASSES = 12


class _LayerEdges(NamedTuple):
    """The x of a layer's two sides."""

    left: float
    right: float


class _LevelRun(NamedTuple):
    """Successive boxes of a line, and the range of levels that all of them have room for."""

    boxes: list[Box]
    least: float
    most: float


def lay_out(nodes: list[Box], links: list[Link]) -> None:
    """Set every box's position and every link's points. Every node needs a link, and none may link to itself."""
    layers = arrange_in_layers(nodes, links)
    for node in nodes:
        ports = max(len(node.before), len(node.after))
        node.height = max(node.height, PORT * ports + NODE_PADDING)
        node.axis = node.height / 2
    _level_with_neighbours(layers)
    long_links = [link for link in links if len(link.path) > 3]  # more than two nodes and a label
    for _ in range(min(len(long_links), MOST_STRAIGHTENING_PASSES)):  # each makes room for the next line of a bundle
        for link in long_links:
            _straighten(layers, link)
    edges = _place_layers(layers)
    for link in links:
        link.points = _route(link, edges)


def _level_with_neighbours(layers: Layers) -> None:
    """Sweep right and left in turn, moving each box towards the mean level of its neighbours."""
    for layer in layers:
        _settle(layer, [0.0] * len(layer))
    order = list(layers)
    for _ in range(LEVELLING_SWEEPS):
        for layer in order:
            wanted = [fmean([other.level for other in box.before + box.after]) - box.axis for box in layer]
            _settle(layer, wanted)
        order.reverse()


def _settle(layer: list[Box], wanted: list[float]) -> None:
    """Give a layer's boxes the tops nearest those wanted that keep their order and spacing.

    This is a least-squares fit by pooling adjacent violators.
    """
    offsets = [0.0]  # the tops if the boxes were packed tight
    for box in layer:
        offsets.append(offsets[-1] + box.height + SPACE)
    # A pool is of boxes that touch and so move as one: the sum of the shifts that they want, and their number.
    pools: list[tuple[float, int]] = []
    for top, offset in zip(wanted, offsets, strict=False):
        total, size = top - offset, 1
        while pools and pools[-1][0] / pools[-1][1] > total / size:
            total_above, size_above = pools.pop()
            total, size = total + total_above, size + size_above
        pools.append((total, size))
    shifts = [total / size for total, size in pools for _ in range(size)]
    for box, offset, shift in zip(layer, offsets, shifts, strict=False):
        box.y = shift + offset


def _room(layer: list[Box], box: Box) -> tuple[float, float]:
    """The least and the greatest level that a box can take without moving the others in its layer."""
    rank = layer.index(box)
    least_top = -math.inf
    most_top = math.inf
    if rank > 0:
        above = layer[rank - 1]
        least_top = above.y + above.height + SPACE
    if rank + 1 < len(layer):
        most_top = layer[rank + 1].y - box.height - SPACE
    return box.axis + least_top, box.axis + most_top


def _straighten(layers: Layers, link: Link) -> None:
    """Bring as many of a line's boxes to one level as their neighbours leave room for."""
    runs: list[_LevelRun] = []
    for box in link.path[1:-1]:
        least, most = _room(layers[box.layer], box)
        if runs and max(least, runs[-1].least) <= min(most, runs[-1].most) + LEVEL_TOLERANCE:
            run = runs.pop()
            runs.append(_LevelRun([*run.boxes, box], max(least, run.least), min(most, run.most)))
        else:
            runs.append(_LevelRun([box], least, most))
    for run in runs:
        mean_level = fmean(box.level for box in run.boxes)
        level = min(max(mean_level, run.least), run.most)
        for box in run.boxes:
            box.y = level - box.axis


def _place_layers(layers: Layers) -> list[_LayerEdges]:
    """Set the layers side by side with the highest box at y = 0, and return their edges."""
    top = min(box.y for layer in layers for box in layer)
    edges = []
    left = 0.0
    for layer in layers:
        width = max((box.width for box in layer), default=0)
        for box in layer:
            box.x = left + (width - box.width) / 2
            box.y -= top
        edges.append(_LayerEdges(left, left + width))
        # `top` is added back because the next layer has not been moved up yet.
        steepest = max((abs(box.level + top - other.level) for box in layer for other in box.after), default=0)
        left += width + min(WIDEST_GAP, LEAST_GAP + GAP_PER_RISE * steepest)
    return edges


def _port(node: Box, side: list[Box], neighbour: Box) -> float:
    """The y at which the line to a neighbour meets a node. The lines on one side are spread evenly, uncrossed."""
    rank = sorted(side, key=lambda box: box.y).index(neighbour)
    return node.y + node.height * (rank + 0.5) / len(side)


def _route(link: Link, edges: list[_LayerEdges]) -> list[Point]:
    """The two ends of a link's level run through each layer."""
    first, *middle, last = link.path
    start = _port(first, first.after, middle[0])
    end = _port(last, last.before, middle[-1])
    points = [(first.x + first.width, start), (edges[first.layer].right, start)]
    for box in middle:
        points += [(edges[box.layer].left, box.level), (edges[box.layer].right, box.level)]
    return [*points, (edges[last.layer].left, end), (last.x, end)]
