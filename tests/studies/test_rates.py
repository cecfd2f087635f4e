"""A campaign reads the rates as a mission does: a unit with none never fails."""

from collections import Counter

import pytest

import ftcsim
from helpers import refusal

RATES = {"mlc": "1e-6/h", "valve": "6e-6/h"}


def dual(**mix):
    return {"controller": "dual", "duration": "2 s", "campaign": {"watch": "5 s"}, "random_faults": mix}


def shares(result):
    found = Counter()
    for entry in result.data["mix"]["entries"]:
        found[entry["target"]] += entry["share"]
    return dict(found)


@pytest.mark.parametrize("study", [ftcsim.campaign, ftcsim.search])
def test_a_unit_with_no_rate_is_left_out_and_named(study):
    result = study(dual(rates=RATES), trials=5)
    assert shares(result) == pytest.approx({"mlc.A": 1 / 8, "mlc.B": 1 / 8, "valve.A": 6 / 8})
    assert "These units have no rate, and never fail: sib.A, sib.B." in result.data["notes"]


def test_no_rate_is_the_same_as_a_rate_of_zero():
    missing = ftcsim.campaign(dual(rates=RATES), trials=100)
    zero = ftcsim.campaign(dual(rates=RATES | {"sib": "0/h"}), trials=100)
    assert missing.data["fmea"] == zero.data["fmea"]
    assert "have no rate" not in " ".join(zero.data["notes"])


def test_a_mission_has_the_same_mix_and_names_the_units_once():
    mission = ftcsim.mission(dual(rates=RATES), trials=2, coverage_trials=2, chain=False)
    assert shares(mission) == shares(ftcsim.campaign(dual(rates=RATES), trials=2))
    assert " ".join(mission.data["notes"]).count("have no rate") == 1


def test_a_named_target_with_no_rate_is_left_out_with_a_warning():
    table = dual(rates=RATES, targets=["mlc", "sib.A"])
    result = ftcsim.campaign(table, trials=2)
    assert shares(result) == pytest.approx({"mlc.A": 1 / 2, "mlc.B": 1 / 2})
    assert "no fault strikes them: sib.A." in " ".join(result.data["warnings"])
    assert "rates = { sib =" in refusal(ftcsim.mission, table)


def test_named_targets_of_which_none_has_a_rate_have_equal_weights():
    result = ftcsim.campaign(dual(rates=RATES, targets=["sib", "sensor"]), trials=2)
    assert shares(result) == pytest.approx(dict.fromkeys(["sib.A", "sib.B", "sensor.A"], 1 / 3))
    assert result.data["mix"]["weighted_by"] == "equal weights"
    assert "all have equal weights" in " ".join(result.data["notes"])
