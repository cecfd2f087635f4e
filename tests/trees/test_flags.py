"""Events of probability 0 and 1, with which plant models switch branches on and off."""

import math

import pytest

import ftcsim
from ftcsim.trees import diagram
from helpers import exact, refusal, relative
from open_psa import TIME, basic, events, named, tag, tree

Q = "unavailability"
ROOMS = range(14)


@pytest.fixture
def little_work(monkeypatch):
    """Make the plant below too big, unless its fires are folded."""
    monkeypatch.setattr(diagram, "FIRST_TURN", 2_000)
    for limit in ("LAST_TURN", "LAST_QUICK_TURN", "MOST_WORK"):
        monkeypatch.setattr(diagram, limit, 1)
    diagram._build.cache_clear()
    yield
    diagram._build.cache_clear()


def plant(folder, fire):
    """Three trains, which each fail by themselves, or by a fire in any room that spreads to them."""
    trains = []
    chances = {f"fire{room}": fire for room in ROOMS}
    for train in "abc":
        burnt = [tag("and", *events([f"fire{room}", f"{train}{room}"])) for room in ROOMS]
        trains.append(tag("or", named("event", train), *burnt))
        chances |= {train: 0.01} | {f"{train}{room}": 0.1 for room in ROOMS}
    return tree(folder, tag("and", *trains), *basic(**chances))


@pytest.mark.parametrize(
    ("fire", "train"),
    [
        (0, 0.01),
        (1, 1 - 0.99 * 0.9**14),
        (tag("exponential", 0, TIME), 0.01),
        (tag("GLM", 0, 0, 0.1, TIME), 0.01),
        (tag("periodic-test", tag("lognormal-deviate", 0, 3, 0.95), 720, 720, TIME), 0.01),
        (tag("mul", 0, tag("exponential", 1e-3, TIME)), 0.01),
        (tag("ite", tag("gt", 1, 2), tag("exponential", 1e-3, TIME), 0), 0.01),
    ],
)
def test_flags_are_folded_before_the_diagram_is_built(fire, train, little_work, tmp_path):
    assert exact(plant(tmp_path, fire), Q) == relative(train**3)


def test_the_same_plant_with_no_flags_is_too_big(little_work, tmp_path):
    assert "too big" in refusal(exact, plant(tmp_path, 1e-9), Q)


def test_explain_says_when_it_has_folded_the_flags(little_work, tmp_path):
    data = ftcsim.explain(plant(tmp_path, 0)).data
    assert data["cut_sets"] == [{"units": ["a", "b", "c"], "probability": relative(1e-6)}]
    assert "fire0" not in data["importance"]
    assert "taken as switches: fire0" in data["notes"][0]


def test_a_flag_of_a_small_tree_keeps_its_importance(tmp_path):
    data = ftcsim.explain(tree(tmp_path, tag("or", *events("ab")), *basic(a=0.1, b=0))).data
    assert data["cut_set_count"] == 2
    assert data["importance"]["b"]["raw"] == relative(10)


def test_an_event_that_is_0_only_for_a_while_is_no_flag(tmp_path):
    late = tag("Weibull", 1e4, 1, 10_000, TIME)
    path = tree(tmp_path, named("event", "e"), *basic(e=late))
    assert exact(path, Q, "20000 h") == relative(-math.expm1(-1))


def test_an_event_whose_mean_is_0_is_no_flag(tmp_path):
    path = tree(tmp_path, named("event", "e"), *basic(e=tag("uniform-deviate", -0.4, 0.4)))
    spread = ftcsim.analyze(path, samples=64, workers=1).data["measures"][Q]["uncertainty"]
    assert spread["mean"] == pytest.approx(0.1, abs=0.01)
