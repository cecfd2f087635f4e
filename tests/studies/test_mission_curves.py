"""A mission's chances over time, against closed forms."""

import numpy as np
import pytest

import ftcsim

# A simplex processor halts at 1e-3/h, which is safe, and sticks wide open at 1e-3/h, which is not.
MIX = {"rates": {"cpu": "2e-3/h"}, "kinds": ["halt", "stuck"], "values": {"stuck": 1.0}}
SIMPLEX = {"controller": "simplex", "random_faults": MIX, "mission": {"time": "1000 h"}}


def closed_form(name, hours, rate=2e-3):
    return (1 - np.exp(-rate * hours)) / (2 if name == "unsafety" else 1)


def is_near(curves, name, values):
    """Within twice the 95% interval at every time."""
    estimate, low, high = (curves[f"{name}_{part}"] for part in ("estimate", "low", "high"))
    return ((2 * low - estimate <= values) & (values <= 2 * high - estimate)).all()


@pytest.fixture(scope="module")
def result():
    return ftcsim.mission(SIMPLEX, trials=2000, coverage_trials=20, workers=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["unreliability", "unsafety"])
def test_the_curves_follow_the_closed_form_and_end_at_the_measures(result, name):
    curves = result.curves
    assert is_near(curves, name, closed_form(name, curves["time_h"]))
    assert curves[f"{name}_exact"] == pytest.approx(closed_form(name, curves["time_h"]), rel=1e-3)
    assert curves[f"{name}_estimate"][-1] == pytest.approx(result.measures[name].estimate)
    assert curves[f"{name}_exact"][-1] == pytest.approx(result.measures[name].exact)


@pytest.mark.slow
def test_the_curves_of_branching_missions():
    rare = SIMPLEX | {"random_faults": MIX | {"rates": {"cpu": "2e-9/h"}}}
    found = ftcsim.mission(
        rare, precision=0.1, measures="unsafety", coverage_trials=20, chain=False, workers=1
    )
    assert found.data["method"] == "splitting"
    assert is_near(found.curves, "unsafety", closed_form("unsafety", found.curves["time_h"], 2e-9))
    assert found.curves["unsafety_estimate"][-1] == pytest.approx(found.measures["unsafety"].estimate)


@pytest.mark.slow
def test_the_page_opens_on_safety_over_time_and_draws_no_figure_twice(result):
    assert result.plot().axes[0].get_title("left") == "The chance of an unsafe end, over time"
    # With no repair, the unavailability at the end is the unreliability.
    panels = [axes.get_title("left").partition(":")[0] for axes in result.plot("mission").axes]
    assert panels == ["unreliability", "mean_unavailability", "unsafety"]
