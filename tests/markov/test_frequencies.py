"""The hazards, outages and demands that a chain lists, against closed forms."""

import math

import pytest

import ftcsim
from helpers import chain, refusal, relative

HAZARD, ON_DEMAND = "hazard_frequency_per_h", "failure_on_demand"


def listing(transitions, down, **keys):
    """Return a model of one chain over 1000 h, with these further keys in its table."""
    model = chain(transitions, down)
    model["chains"]["c"] |= keys
    return model


def plant(**keys):
    """Return a plant with one up state, so that each frequency for an hour up is that of its transition."""
    transitions = [("up", "fire", 2e-4), ("up", "both", 3e-5), ("up", "trip", 5e-3), ("up", "lost", 1e-5)]
    transitions += [("fire", "repair", 0.1), ("both", "repair", 0.1), ("repair", "up", 0.002)]
    transitions += [("trip", "up", 0.5), ("lost", "up", 0.5)]
    return listing(transitions, ["fire", "both", "trip", "lost", "repair"], **keys)


def full_plant(**keys):
    return plant(
        hazards={"fire": ["fire", "both"], "flood": "both", "quake": []},
        outages={"safe_trip": ["trip"], "hazard": ["fire", "both"]},
        demands={"met": ["trip"], "failed": ["fire"]},
        **keys,
    )


def exact_figures(data):
    return {name: each["exact"] for name, each in data.items()}


def test_frequencies_are_for_each_hour_up_and_count_an_outage_once():
    data = ftcsim.analyze(full_plant()).data
    assert data["measures"][HAZARD] == {"exact": relative(2.3e-4)}
    assert data["measures"][ON_DEMAND] == {"exact": relative(2e-4 / 5.2e-3)}
    assert data["hazards"]["fire"]["frequency_per_h"] == {"exact": relative(2.3e-4)}
    assert data["hazards"]["flood"]["frequency_per_h"] == {"exact": relative(3e-5)}
    assert data["hazards"]["quake"] == {"frequency_per_h": {"exact": 0}, "ever": {"exact": 0}}
    assert exact_figures(data["outages_per_h"]) == {"hazard": relative(2.3e-4), "safe_trip": relative(5e-3)}
    assert data["warnings"] == []


def test_the_stages_of_one_outage_count_once():
    data = ftcsim.analyze(plant(hazards={"fire": ["fire", "both", "repair"]})).data
    assert data["measures"][HAZARD]["exact"] == relative(2.3e-4)


@pytest.mark.parametrize("rate", [1e-3, 1e-20])
def test_a_hazard_can_come_after_a_restart(rate):
    trip, restart = 4e-3, 1e-2
    transitions = [("up", "fire", rate), ("fire", "up", 1.0), ("up", "trip", trip), ("trip", "up", restart)]
    data = ftcsim.analyze(listing(transitions, ["fire", "trip"], hazards={"fire": "fire"})).data
    # The time to the first fire has the transform rate (s + restart) / ((s + slow) (s + fast)).
    total = rate + trip + restart
    fast = (total + math.sqrt(total**2 - 4 * rate * restart)) / 2
    slow = rate * restart / fast
    slowly = (restart - slow) * -math.expm1(-slow * 1000) / slow
    quickly = (fast - restart) * -math.expm1(-fast * 1000) / fast
    assert data["hazards"]["fire"]["ever"]["exact"] == relative(rate * (slowly + quickly) / (fast - slow))


def test_the_moves_of_tests_count_but_not_those_at_the_very_end():
    tests = [{"every": "250 h", "moves": [["up", "fire", 0.1], ["fire", "scrap", 1]]}]
    model = listing([("up", "fire", 0.0)], ["fire", "scrap"], tests=tests, hazards={"fire": "fire"})
    found = ftcsim.analyze(model).data["hazards"]["fire"]
    hours_up = 250 * (1 + 0.9 + 0.9**2 + 0.9**3)
    assert found["ever"]["exact"] == relative(1 - 0.9**3)
    assert found["frequency_per_h"]["exact"] == relative((1 - 0.9**3) / hours_up)


def test_rare_demands_fail_as_often_as_the_protection_is_blind():
    transitions = [("ready", "blind", 1e-3), ("ready", "trip", 1e-14), ("blind", "burst", 1e-14)]
    tests = [{"every": "200 h", "moves": [["blind", "ready", 1]]}]
    model = listing(transitions, ["trip", "burst"], tests=tests, demands={"met": "trip", "failed": "burst"})
    assert ftcsim.analyze(model).measures[ON_DEMAND].exact == relative(1 - (1 - math.exp(-0.2)) / 0.2)


def test_two_chains_add_their_frequencies():
    first = listing([("up", "fire", 1e-4)], ["fire"], hazards={"fire": "fire"})
    second = listing([("up", "fire", 3e-4)], ["fire"], hazards={"fire": "fire"})
    first["chains"]["d"] = second["chains"]["c"]
    data = ftcsim.analyze(first).data
    assert data["measures"][HAZARD]["exact"] == relative(4e-4)
    assert data["hazards"]["fire"]["ever"]["exact"] == relative(1 - math.exp(-0.4))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, set()),
        ({"hazards": {"fire": "fire"}}, {HAZARD, "hazards"}),
        ({"outages": {"hazard": "fire"}}, {HAZARD, "outages_per_h"}),
        ({"outages": {"manual": "trip"}}, {"outages_per_h"}),
        ({"demands": {"met": "trip", "failed": []}}, {ON_DEMAND}),
    ],
)
def test_a_figure_is_given_only_where_its_states_are_listed(keys, expected):
    data = ftcsim.analyze(plant(**keys)).data
    assert {*data, *data["measures"]} & {HAZARD, ON_DEMAND, "hazards", "outages_per_h"} == expected


def test_no_demand_gives_no_share():
    result = ftcsim.analyze(plant(demands={"met": [], "failed": []}), measures=ON_DEMAND)
    assert result.measures[ON_DEMAND].exact is None
    assert "is undefined" in str(result)
    assert "infinite" not in str(result)


def test_a_time_of_zero_has_no_frequencies():
    data = ftcsim.analyze(full_plant(), time="0 h").data
    assert HAZARD not in data["measures"]
    assert "hazards" not in data


def test_text_gives_frequencies_for_a_year():
    text = " ".join(str(ftcsim.analyze(full_plant())).split())
    assert "exact: 2.015 a year." in text
    assert "flood 0.2628" in text
    assert "safe trip 43.8" in text


def test_a_warning_says_what_states_in_doubt_could_add():
    data = ftcsim.analyze(full_plant(in_doubt="lost")).data
    assert data["measures"][HAZARD]["cautious"] == relative(2.4e-4)
    assert data["measures"][ON_DEMAND]["cautious"] == relative(2.1e-4 / 5.21e-3)
    assert f"0.0876 a year to {HAZARD}, and 0.00185 to {ON_DEMAND}" in data["warnings"][-1]


def test_states_in_doubt_are_warned_of_beside_outages_alone():
    data = ftcsim.analyze(plant(outages={"manual": "trip"}, in_doubt="lost")).data
    assert "0.0876 a year to outages_per_h.manual" in data["warnings"][-1]


def test_a_listed_state_in_doubt_counts_and_has_a_hopeful_figure():
    data = ftcsim.analyze(full_plant(in_doubt="fire"), measures=[HAZARD, ON_DEMAND]).data
    assert data["measures"][HAZARD]["exact"] == relative(2.3e-4)
    assert data["measures"][HAZARD]["hopeful"] == relative(3e-5)
    assert data["measures"][ON_DEMAND]["hopeful"] == 0
    assert "owed to states in doubt" in data["warnings"][0]


def test_a_hazard_that_follows_another_down_state_is_warned_of():
    model = listing([("up", "leak", 1e-3), ("leak", "fire", 0.1)], ["leak", "fire"], hazards={"fire": "fire"})
    data = ftcsim.analyze(model).data
    assert data["hazards"]["fire"]["ever"]["exact"] == 0
    assert "hazards.fire does NOT COUNT the move from 'leak' to 'fire'" in data["warnings"][0]


def test_a_block_that_lists_nothing_is_warned_of():
    model = full_plant() | {"groups": {"supply": {"units": 1, "failure_rate": "1e-4/h"}}}
    data = ftcsim.analyze(model, measures=HAZARD).data
    assert data["measures"][HAZARD]["exact"] == relative(2.3e-4)
    assert "LEAVE OUT 'supply'" in data["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "place", "says"),
    [
        ({"hazards": {"fire": "up"}}, "hazards.fire", "'up' is not a down state; add it to down"),
        ({"hazards": {"fire": "fier"}}, "hazards.fire", "no transition has the state 'fier'"),
        ({"outages": {"manual": "up"}}, "outages.manual", "'up' is not a down state"),
        ({"outages": {"spurious_trips": "trip"}}, "outages.spurious_trips", "spurious_trip'"),
        ({"outages": {"hazard": "fire", "manual": "fire"}}, "outages.manual", "an outage has one kind"),
        ({"demands": {"met": "up", "failed": "fire"}}, "demands.met", "'up' is not a down state"),
        ({"demands": {"met": "trip", "failed": "trip"}}, "demands.failed", "under met too"),
        ({"demands": {"met": "trip"}}, "demands.failed", "is missing"),
    ],
)
def test_a_bad_list_is_refused_at_its_place(keys, place, says):
    message = refusal(ftcsim.load_model, plant(**keys))
    assert f"chains.c.{place}" in message
    assert says in message


@pytest.mark.parametrize("measure", [HAZARD, ON_DEMAND])
def test_a_model_without_the_lists_refuses_the_measures(measure):
    assert f"does not define {measure}" in refusal(ftcsim.analyze, "tmr", measures=measure)
    assert f"does not define {measure}" in refusal(ftcsim.sweep, "tmr", vary={"time": "1 h"}, measure=measure)


@pytest.mark.parametrize(
    ("study", "options"),
    [
        (ftcsim.estimate, {"measures": HAZARD}),
        (ftcsim.validate, {"measures": ON_DEMAND}),
        (ftcsim.validate, {"claims": {HAZARD: "2.3e-4"}}),
        (ftcsim.sweep, {"measure": HAZARD, "vary": {"time": "1 h"}, "trials": 10}),
    ],
)
def test_a_simulation_refuses_the_measures(study, options):
    assert "cannot be simulated; use `ftcsim analyze`" in refusal(study, full_plant(), **options)


def test_a_simulation_says_that_it_leaves_them_out():
    data = ftcsim.validate(full_plant(), trials=200, engine="simpy").data
    assert HAZARD not in data["measures"]
    assert any("are not simulated" in note for note in data["notes"])


def swept_plant():
    model = full_plant(in_doubt="lost") | {"parameters": {"rate": "1e-4/h"}}
    model["chains"]["c"]["transitions"][0][2] = "rate"
    return model


def test_a_sweep_gives_the_hazards_and_outages_at_each_point(tmp_path):
    result = ftcsim.sweep(swept_plant(), vary={"rate": "1e-4/h,1e-3/h"}, measure=HAZARD)
    points = result.data["points"]
    assert [point["exact"] for point in points] == [relative(1.3e-4), relative(1.03e-3)]
    assert points[1]["hazards"]["flood"]["frequency_per_h"]["exact"] == relative(3e-5)
    assert points[1]["outages_per_h"]["safe_trip"]["exact"] == relative(5e-3)
    assert "1.139 to 9.023 a year" in str(result)
    assert "0.0876 a year" in result.data["warnings"][0]
    result.save(tmp_path)
    assert "hazards.flood.ever" in (tmp_path / "frequencies.csv").read_text("utf-8")


def test_a_target_is_solved_for():
    result = ftcsim.sweep(swept_plant(), solve="rate", measure=HAZARD, target="1/yr")
    assert result.data["solutions"][0]["value"] == relative(1 / 8760 - 3e-5)
