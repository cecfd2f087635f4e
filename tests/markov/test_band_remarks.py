"""What a figure with a SIL band says of a missing common cause, and of a missing shutdown."""

import pytest

import ftcsim
from helpers import group

TESTED = {"repair_time": "8 h", "proof_test": "1 yr"}
PAIR = {"units": 2, "rates": {"du": "1500 FIT", "dd": "500 FIT"}, **TESTED}
DIAGNOSED = {"units": 1, "rates": {"du": "25 FIT", "dd": "2475 FIT"}, **TESTED}


def remarks(result, kind, words):
    return [remark for remark in result.data[kind] if words in remark]


@pytest.mark.parametrize(
    ("keys", "top", "is_warned"),
    [
        ({}, {}, True),
        ({"beta": 0}, {}, True),
        ({"beta_detected": 0.1}, {}, True),
        ({"units": 3, "need": 2}, {}, True),
        ({"rates": None, "probability": 0.01}, {}, True),
        ({"need": 2}, {"up": "g.A or g.B"}, True),
        ({"beta": 0.1}, {}, False),
        ({"beta": 0.1, "beta_detected": 0}, {}, False),
        ({"ccf": {"model": "mgl", "factors": 0.1}}, {}, False),
        ({"rates": None, "probability": 0.01, "beta": 0.1}, {}, False),
        ({"need": 2}, {}, False),
        ({}, {"up": "g.A and g.B"}, False),
        ({}, {"down_is": "outage"}, False),
    ],
)
def test_redundancy_with_no_common_cause_is_warned_of(keys, top, is_warned):
    given = {key: value for key, value in (PAIR | keys).items() if value is not None}
    result = ftcsim.analyze(group("10 yr", **given) | top, measures="pfdavg")
    assert len(remarks(result, "warnings", "NO COMMON CAUSE")) == is_warned


def test_a_figure_with_no_band_is_not_warned_of():
    result = ftcsim.analyze(group("10 yr", **PAIR), measures="mttf_h")
    assert not remarks(result, "warnings", "NO COMMON CAUSE")


def test_a_sweep_warns_once_of_no_common_cause():
    result = ftcsim.sweep(
        group("10 yr", **PAIR), vary={"groups.g.units": "1,2,3"}, measure="pfdavg", workers=1
    )
    assert len(remarks(result, "warnings", "NO COMMON CAUSE")) == 1


def test_a_pfh_says_what_a_shutdown_would_give():
    """For one device, the standard's PFH is its du."""
    (note,) = remarks(ftcsim.analyze(group("10 yr", **DIAGNOSED)), "notes", "shutdown_on_detection")
    assert note.endswith("It would then be 2.5e-08/h.")


def test_the_headline_of_a_pfh_is_not_the_plain_frequency():
    """A device that lies failed cannot fail again, so its plain frequency falls short of its rate."""
    result = ftcsim.analyze(group("10 yr", units=1, rates={"du": "1e-4/h"}), measures="pfh")
    assert "The pfh_per_h at 87600 h (10 yr) is 0.0001 exact" in str(result)


@pytest.mark.parametrize("keys", [{"shutdown_on_detection": True}, {"rates": {"du": "25 FIT"}}])
def test_no_note_where_a_shutdown_changes_nothing(keys):
    assert not remarks(ftcsim.analyze(group("10 yr", **DIAGNOSED | keys)), "notes", "shutdown_on_detection")


@pytest.mark.slow
@pytest.mark.parametrize("command", [ftcsim.estimate, ftcsim.validate])
def test_a_simulated_pfh_has_the_note_once(command):
    result = command(group("10 yr", **DIAGNOSED), measures="pfh", trials=100, workers=1, engine="simpy")
    assert len(remarks(result, "notes", "shutdown_on_detection")) == 1
