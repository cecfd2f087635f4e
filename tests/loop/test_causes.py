"""An unsafe outcome says why."""

import pytest

import ftcsim

# Left alone, the pressure goes to 50 bar times the valve's opening.
VESSEL = {
    "controller": "simplex",
    "duration": "10 min",
    "sample_time": "500 ms",
    "setpoint": 20,
    "allowed_deviation": 4,
    "plant": {"numerator": [50], "denominator": [60, 1], "operating_point": {"process": 20, "valve": 0.4}},
    "pid": {"kp": 0.08, "ti": "40 s"},
    "protection": {"trip_above": 28, "channels": 1, "need": 1},
    "hazards": {"relief": "process > 32", "rupture": "process > 36"},
}


def seized_at(opening, **keys):
    faults = [{"at": "10 s", "target": "valve.A", "kind": "stuck", "value": opening}]
    return ftcsim.run(VESSEL | {"faults": faults} | keys)


@pytest.mark.parametrize(
    ("opening", "outcome", "cause"),
    [
        (0.44, "latent", None),
        (0.0, "unsafe", "deviation"),
        (0.52, "unsafe", "deviation"),
        (0.6, "unsafe", "failed_on_demand"),
        (0.7, "unsafe", "hazard"),
    ],
)
def test_the_first_cause_that_holds_counts(opening, outcome, cause):
    result = seized_at(opening)
    assert result.outcome == outcome
    assert result.data["unsafe_by"] == cause


def test_play_goes_on_to_every_hazard():
    data = seized_at(0.9, duration="20 s").data
    assert [each["name"] for each in data["later"]["events"] if "name" in each] == ["relief", "rupture"]


def test_a_hazard_after_the_end_of_an_unsafe_run_is_its_cause():
    result = seized_at(0.7, duration="40 s")  # the band is left at 29 s, and the relief lifts at 107 s
    assert result.data["unsafe_by"] == "hazard"
    assert "after the end of the run" in " ".join(str(result).split())


def test_hazards_alone_judge_a_trip_whose_valve_did_its_part():
    trip = VESSEL["protection"] | {"trip_to": 0.6}
    runaway = {"steps": [{"at": "10 s", "runaway": True}], "protection": trip}
    assert ftcsim.run(VESSEL | runaway).outcome == "nominal"
    assert ftcsim.run(VESSEL | runaway | {"hazards": {}}).data["unsafe_by"] == "failed_on_demand"


def test_a_campaign_counts_each_cause():
    """A third of the valves freeze where they are. The rest seize anywhere from 0 to 1."""
    mix = {"kinds": ["stuck"], "targets": ["valve"]}
    data = ftcsim.campaign(VESSEL | {"random_faults": mix}, trials=1500).data
    counts = data["unsafe_by"]
    assert sum(counts.values()) == data["outcomes"]["unsafe"]
    for cause, openings in {"hazard": 1 - 0.64, "failed_on_demand": 0.64 - 0.56}.items():
        expected = 1500 * 2 / 3 * openings
        assert abs(counts[cause] - expected) < 4 * expected**0.5
