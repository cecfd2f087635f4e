"""A campaign's outcomes by unit and by kind, and its distributions."""

import numpy as np
from matplotlib.figure import Figure

from ftcsim.report.page import Data
from ftcsim.report.pages.common import peak_unit
from ftcsim.report.plots.style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    VERMILION,
    label,
    new_figure,
    plain_log_ticks,
)
from ftcsim.report.wording import words

LOOKS = {
    "recovered": (BLUE, ""),
    "latent": (ORANGE, "...."),
    "fail_safe": (GREEN, "\\\\\\\\"),
    "spurious_trip": (PURPLE, "||||"),
    "unsafe": (VERMILION, "xxxx"),
}


def outcomes(data: Data) -> Figure:
    rows = data["fmea"]
    figure = new_figure(1.5 + 0.21 * max(len({row[key] for row in rows}) for key in ("kind", "unit")))
    handles = {}
    for axes, key in zip(figure.subplots(1, 2), ("kind", "unit"), strict=True):
        names = list(dict.fromkeys(row[key] for row in rows))
        counts = np.array(
            [
                [sum(row["outcomes"][each] for row in rows if row[key] == name) for each in LOOKS]
                for name in names
            ]
        )
        shares = 100 * counts / counts.sum(axis=1, keepdims=True)
        order = np.argsort(shares[:, 0], kind="stable") if key == "kind" else np.arange(len(names))[::-1]
        for (outcome, (colour, hatch)), width, end in zip(
            LOOKS.items(), shares[order].T, shares[order].cumsum(axis=1).T, strict=True
        ):
            if width.any():
                handles[words(outcome)] = axes.barh(
                    range(len(names)),
                    width,
                    0.75,
                    end - width,
                    color=colour,
                    hatch=hatch,
                    edgecolor="white",
                    linewidth=0,
                )
        axes.set_yticks(range(len(names)), [names[at] for at in order])
        axes.set(
            title=f"Single faults by {key}",
            xlabel="Share of trials (%)",
            xlim=(0, 100),
            ylim=(-0.6, len(names) - 0.4),
        )
        axes.grid(False)
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=len(handles))
    return figure


def distributions(data: Data) -> Figure:
    figure = new_figure(3.2)
    panels = (
        ("latency_s", "Detection latency (s)", "detected faults"),
        (
            "peak_deviation",
            label("Peak deviation" + peak_unit(data), 60),
            "trials",
        ),
    )
    for axes, (key, title, what) in zip(figure.subplots(1, 2), panels, strict=True):
        edges, counts = np.array(data[key]["upper_edges"]), np.array(data[key]["counts"])
        axes.set(xlabel=title, ylabel=f"Share of {what} up to this (%)", ylim=(0, 102))
        if not (edges > 0).any():
            axes.text(0.5, 0.5, "all zero" if len(edges) else "none", ha="center", transform=axes.transAxes)
            continue
        least = max(edges[edges > 0].min() / 2, edges.max() * 1e-6)
        axes.step(
            np.append(edges.clip(min=least), 2 * edges.max()),
            np.append(100 * counts.cumsum() / counts.sum(), 100),
            where="post",
            color=BLUE,
        )
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
        if key == "peak_deviation":
            axes.axvline(data["allowed_deviation"], color=VERMILION, linestyle="--", label="allowed")
            axes.legend(loc="lower left")
    return figure
