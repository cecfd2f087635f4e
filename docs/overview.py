"""Draws the README's picture: python docs/overview.py"""

from pathlib import Path

from matplotlib.figure import Figure

import ftcsim
from ftcsim.report.plots.style import BLUE, GREY, VERMILION, styled

FAULT = {"at": "8 s", "target": "mlc.A", "kind": "bias", "value": 0.2}


def draw(figure: Figure) -> None:
    one, many, checked = figure.subplots(1, 3)
    run = ftcsim.run("dual_study", overrides={"steps": [{"at": "2 s", "load": 0.1}], "faults": [FAULT]})
    one.plot(run.trace["time_s"], run.trace["command"], color=BLUE, label="valve")
    one.plot(run.trace["time_s"], run.trace["mlc.A"], color=VERMILION, linestyle="--", label="MLC-A")
    one.text(8.6, 0.72, "MLC-A goes wrong,\nand MLC-B takes over")
    one.set(title="1. Inject a fault", xlabel="Time (s)", ylabel="Command")
    one.legend(loc="lower right")

    outcomes = {name: count for name, count in ftcsim.campaign("dual_study").outcomes.items() if count}
    bars = many.barh(
        list(outcomes),
        outcomes.values(),
        color=[VERMILION if name == "unsafe" else BLUE for name in outcomes],
    )
    many.bar_label(bars, fmt="{:,.0f}", padding=3)
    many.set(title="2. Play 10,000 random ones", xlabel="Trials", xlim=(0, 8500))
    many.invert_yaxis()

    found = ftcsim.mission("dual_study").data["measures"]["unreliability"]
    rows = {
        "10,000\nmissions": ("estimate", "low", "high", BLUE),
        "measured\nchain": ("exact", "exact_low", "exact_high", VERMILION),
        "textbook\nmodel": ("textbook", "textbook_low", "textbook_high", GREY),
    }
    for name, (*keys, colour) in rows.items():
        middle, low, high = (found[key] for key in keys)
        checked.errorbar(
            middle, name, xerr=[[middle - low], [high - middle]], fmt="o", color=colour, capsize=4
        )
    checked.set(title="3. Check the figure", xlabel="Unreliability at 1,000 h (95%, seed 1)")
    checked.set(xlim=(0, 0.21), ylim=(2.6, -0.6))


if __name__ == "__main__":
    with styled():
        draw(picture := Figure(figsize=(11, 3), layout="constrained"))
        picture.savefig(Path(__file__).with_suffix(".png"), dpi=110)
