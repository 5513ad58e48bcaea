"""Labelling points so that no label covers another label or a point."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .style import INK, MUTED

_ANGLES = np.radians([0, 180, 90, 270, *(a for a in range(15, 360, 15) if a % 90)])
_TOUCHING, _STEP, _MARKER = 6.0, 7.0, 4.5  # points
_SHORTLIST = 90
_ALONG = np.linspace(0.1, 0.95, 24)[:, None]


def freeze_layout(figure: Figure) -> None:
    """Labels are placed in display space, so the axes must not move afterwards."""
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")


def label_points(
    axes: Axes, points: np.ndarray, texts: Sequence[str], avoid: np.ndarray, size: float = 8.5
) -> None:
    """Give each point the nearest free place, crowded points first; a line leads to far ones.

    Labels keep off the data points in `avoid` too, where they can.
    """
    to_points = 72 / axes.figure.dpi
    centres = axes.transData.transform(points) * to_points
    frame = np.array(axes.bbox.extents) * to_points
    taken = np.hstack([centres - _MARKER, centres + _MARKER])
    leaders = axes.transData.transform(avoid) * to_points
    crowding = np.exp(-np.linalg.norm(centres[:, None] - centres, axis=-1) / 25).sum(axis=1)
    radii = np.repeat(_TOUCHING + _STEP * np.arange(30), len(_ANGLES))
    directions = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (30, 1))

    for i in np.argsort(-crowding, kind="stable"):
        label = axes.annotate(
            texts[i], points[i], (0, 0), textcoords="offset points", fontsize=size, color=INK
        )
        label.set(ha="center", va="center", annotation_clip=False)
        half = np.array(label.get_window_extent().size) * to_points / 2 + 1
        tips = centres[i] + radii[:, None] * directions
        middles = tips + half * directions / np.abs(directions).max(axis=1, keepdims=True)
        boxes = np.hstack([middles - half, middles + half])
        outside = (boxes[:, :2] < frame[:2]).any(axis=1) | (boxes[:, 2:] > frame[2:]).any(axis=1)
        cost = radii + 1e5 * (outside | _overlap(boxes, taken).any(axis=1))
        nearest = np.argsort(cost, kind="stable")[:_SHORTLIST]
        tips, middles, boxes, cost = tips[nearest], middles[nearest], boxes[nearest], cost[nearest]

        lines = centres[i] + _ALONG * (tips - centres[i])[:, None]
        on_a_line = _overlap(boxes, np.hstack([leaders, leaders])).any(axis=1)
        dots = np.concatenate([lines, lines], axis=-1).reshape(-1, 4)
        apart = np.abs(centres - centres[i]).max(axis=1) > 2 * _MARKER
        obstacles = np.vstack([taken[: len(centres)][apart], taken[len(centres) :]])
        crosses = _overlap(dots, obstacles).reshape(len(boxes), -1).any(axis=1)
        # A label beside someone else's point would be read as theirs.
        near = np.hstack([centres - 2 * _MARKER, centres + 2 * _MARKER])
        unclear = np.delete(_overlap(boxes, near), i, axis=1).any(axis=1)
        best = np.argmin(cost + 90 * (on_a_line | crosses) + 25 * unclear)

        label.set_position(tuple(middles[best] - centres[i]))
        taken = np.vstack([taken, boxes[best]])
        if radii[nearest[best]] > _TOUCHING:
            leaders = np.vstack([leaders, lines[best]])
            ends = axes.transData.inverted().transform(
                np.array([centres[i], tips[best]]) / to_points
            )
            axes.plot(*ends.T, color=MUTED, linewidth=0.5, zorder=2, scalex=False, scaley=False)


def _overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each pair of (left, bottom, right, top) boxes, whether they meet."""
    a, b = first[:, None], second[None]
    across = (a[..., 0] < b[..., 2]) & (b[..., 0] < a[..., 2])
    return across & (a[..., 1] < b[..., 3]) & (b[..., 1] < a[..., 3])
