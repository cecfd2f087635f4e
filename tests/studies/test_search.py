import json
import tomllib

import pytest

import ftcsim


def sets(result):
    return [
        sorted((each["target"], each["kind"]) for each in row["faults"]) for row in result.data["unsafe_sets"]
    ]


def test_it_finds_the_bias_just_under_the_comparisons_threshold():
    mix = {"targets": ["mlc.A"], "kinds": ["bias"]}
    table = {"controller": "dual", "duration": "5 s", "random_faults": mix}
    found = ftcsim.search(table, trials=600, overrides={"detection.blame": "last_good_state"}).data["worst"]
    assert found["outcome"] == "latent"
    assert max(abs(each["value"]) for each in found["faults"]) > 0.047 and found["peak_deviation"] > 0
    assert abs(found["faults"][0]["value"]) <= 0.05


def test_the_unsafe_sets_of_the_protection_are_its_minimal_cut_sets():
    """The breakers trip on (A or C) and (B or D), and each rack needs two of the four bistables."""
    found = ftcsim.search("protection_study", trials=600, overrides={"random_faults.kinds": ["stuck"]})
    cuts = [["lcl.A", "lcl.C"], ["lcl.B", "lcl.D"]]
    cuts += [[f"bp.{each}" for each in "ABCD" if each != spared] for spared in "ABCD"]
    assert sorted(sets(found)) == sorted([(unit, "stuck") for unit in cut] for cut in cuts)
    assert found.data["unsafe_set_counts"] == [0, 2, 4] and len(sets(found)[0]) == 2


def test_it_beats_a_campaign_within_its_budget_and_each_set_replays(cli):
    status, out, _ = cli(
        "search", "dual_study", "--trials", 300, "--json", "--save-scenario", "worst.toml", "--out", "out"
    )
    found, drawn = json.loads(out), ftcsim.campaign("dual_study", trials=3000).data["worst"][0]
    assert status == 0 and found["trials"] <= 300 and "no proof" in found["notes"][0]
    assert (
        found["worst"]["outcome"] == "unsafe" and found["worst"]["peak_deviation"] >= drawn["peak_deviation"]
    )
    assert ftcsim.run("worst.toml").peak_deviation == pytest.approx(
        found["worst"]["peak_deviation"], rel=1e-9
    )
    assert cli("run", "out/unsafe_1.toml")[0] == 0
    for row in found["unsafe_sets"]:
        table = tomllib.loads(row["scenario"])
        assert ftcsim.run(table).outcome == "unsafe"
        for fault in table["faults"] if len(table["faults"]) > 1 else ():
            assert (
                ftcsim.run(
                    table | {"faults": [each for each in table["faults"] if each is not fault]}
                ).outcome
                != "unsafe"
            )


def test_a_small_budget_says_what_it_left_out_and_workers_change_nothing():
    assert "never tried" in str(ftcsim.search("dual_study", trials=5))
    mixed = {"random_faults.persistence": ["permanent", "transient", "intermittent"]}
    one, two = (
        ftcsim.search("tmr_study", trials=500, overrides=mixed, workers=count).data for count in (1, 2)
    )
    assert one == two
