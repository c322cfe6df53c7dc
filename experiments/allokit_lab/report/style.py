"""The plot style: one colour and one marker for one method throughout."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Label, colour, marker. Methods that can share a plot differ in both colour and marker.
_METHODS = {
    "auto": ("auto", "#D55E00", "o"),
    "paper": ("paper", "#000000", "*"),
    "grid": ("grid", "#999933", "s"),
    "p1": ("P1", "#CC79A7", "v"),
    "p2": ("P2", "#E69F00", "^"),
    "p3": ("P3", "#009E73", "D"),
    "p4": ("P4", "#0072B2", "s"),
    "p4-descent": ("P4, descent", "#56B4E9", "P"),
    "decision-state": ("Algorithm 2", "#332288", "D"),
    "mmdp": ("MMDP", "#44AA99", "^"),
    "dww": ("DW-W", "#004488", "s"),
    "zipkin": ("Zipkin", "#117733", "D"),
    "bitran-hax": ("Bitran–Hax", "#AA4499", "^"),
    "nielsen-zenios": ("Nielsen–Zenios", "#DDAA33", "v"),
    "czuchra": ("Czuchra", "#6699CC", "s"),
    "highs": ("HiGHS", "#555555", "X"),
    "cp-sat": ("CP-SAT", "#882255", "<"),
    "clarabel": ("Clarabel", "#997700", ">"),
}


def label(method: str) -> str:
    return _METHODS[method][0]


def colour(method: str) -> str:
    return _METHODS[method][1]


def line_style(method: str, **overrides: Any) -> dict[str, Any]:
    """Keywords for `Axes.plot`."""
    name, shade, marker = _METHODS[method]
    return {"label": name, "color": shade, "marker": marker, "markersize": 4.5} | overrides


def new_figure(columns: int = 1, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure that needs no display, and its axes row by row."""
    size = (6.4, 4.2 * rows) if columns == 1 else (4.4 * columns, 3.7 * rows)
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.25, linewidth=0.6)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes
