"""Each element of the Open-PSA format against its definition, and what is refused."""

import math
import os
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest
from scipy import integrate

import ftcsim
from helpers import ROOT, exact, near, reference, refusal, relative
from open_psa import TIME, basic, events, named, tag, tree

Q = "unavailability"
SAMPLE = ROOT / "tests/stored/format_1_0.2_models/tree.xml"


def one_event(folder, expression, *others):
    return tree(folder, named("event", "e"), *basic(e=expression), *others)


def test_the_published_trees():
    """The largest are left to the benchmark."""
    for row in reference("fault_trees/expected.csv"):
        if row["probability"] and not row["tree"].startswith(("cea", "edf9203", "edf9204", "edfpa14")):
            data = ftcsim.explain(
                Path(os.environ["FTCSIM_REFERENCE"], "fault_trees", row["tree"] + ".xml")
            ).data
            assert data["measures"][Q]["exact"] == relative(row["probability"], 1e-5), row
            assert row["minimal_cut_sets"] in ("", str(data["cut_set_count"])), row


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (tag("exponential", 1e-4, TIME), -math.expm1(-0.876)),
        (tag("GLM", 0.2, 1e-4, 2e-4, TIME), 1 / 3 - (1 / 3 - 0.2) * math.exp(-2.628)),
        (tag("Weibull", 2e4, 1.5, 760, TIME), -math.expm1(-(0.4**1.5))),
        (tag("periodic-test", 1e-4, 1000, 500, TIME), -math.expm1(-0.026)),
        (tag("periodic-test", 1e-4, 4380, 4380, TIME), -math.expm1(-0.438)),
        # These two are SCRAM 0.16.2's values.
        (tag("periodic-test", 2e-4, 5e-4, 0.01, 700, 300, 0.02, 30, 1, 0.8, 0.05, TIME), 0.159288),
        (tag("periodic-test", 2e-4, 5e-4, 0.01, 700, 340, 0.02, 30, 0, 0.8, 0.05, TIME), 0.999967),
        (tag("div", tag("sub", 9, tag("pow", 2, 2), tag("neg", 1)), 4, tag("max", 2, 5)), 0.3),
        (tag("switch", tag("case", tag("gt", 1, 2), 0.1), tag("case", tag("leq", 2, 2), 0.2), 0.3), 0.2),
        (
            tag("mul", tag("gamma-deviate", 2, 0.1), tag("beta-deviate", 1, 3), tag("uniform-deviate", 1, 5)),
            0.15,
        ),
        (tag("lognormal-deviate", -3, 0.5), math.exp(-2.875)),
    ],
)
def test_expressions(expression, value, tmp_path):
    assert exact(one_event(tmp_path, expression), Q) == relative(value, 5e-6)


def test_periodic_tests_with_repair(tmp_path):
    for case in reference("scram_periodic_test.json"):
        numbers = [case[key] for key in ("rate", "repair_rate", "interval_h", "first_test_h")]
        found = exact(one_event(tmp_path, tag("periodic-test", *numbers, TIME)), Q, f"{case['time_h']} h")
        assert found == pytest.approx(case["probability"], abs=case["abs_tol"])


def test_a_tested_tree_has_a_pfdavg_and_nothing_else_new(tmp_path):
    tested = tag("periodic-test", 1e-4, 2190, 2190, TIME)
    path = tree(tmp_path, tag("and", *events("ab")), *basic(a=tested, b=tested))
    result = ftcsim.validate(path, trials=70_000, workers=1)
    mean = integrate.quad(lambda t: math.expm1(-1e-4 * t) ** 2, 0, 2190)[0] / 2190
    assert list(result.measures) == [Q, "availability", "mean_unavailability", "risk_reduction_factor"]
    assert result.measures["mean_unavailability"].exact == relative(mean)
    assert all(near(each, each.exact) for each in result.measures.values())
    assert ftcsim.analyze(path, time="1 d").data["measures"]["mean_unavailability"]["sil"] == 1
    assert "does not define mttf_h" in refusal(ftcsim.analyze, path, measures="mttf")
    assert "no Markov chain" in refusal(ftcsim.export, path)


@pytest.mark.parametrize(
    ("clock", "unit_h"),
    [
        (tag("system-mission-time", unit="years"), 8760),
        (tag("div", TIME, 24), 24),
        (tag("add", TIME, 50_000), 1),
    ],
)
def test_a_test_keeps_the_time_of_its_own_clock(clock, unit_h, tmp_path):
    """Over one whole interval the mean is the same, wherever in it the mission starts."""
    interval, exponent = 43_800 / unit_h, 0.05
    path = one_event(tmp_path, tag("periodic-test", exponent / interval, interval, interval, clock))
    figure = ftcsim.analyze(path, time="1 month").data["measures"]["mean_unavailability"]
    cycles = 10 if "add" in clock else 1  # its first interval is cut short, as a staggered one is
    assert figure["sil"] == 1
    assert figure["sil_basis"]["time_h"] == relative(cycles * 43_800)
    mean = 1 + math.expm1(-exponent) / exponent
    assert figure["sil_basis"]["value"] == relative(mean)
    assert exact(path, "mean_unavailability", "50 yr") == relative(mean)


def within(begin, end, clock=TIME):
    return tag("ite", tag("and", tag("gt", clock, begin), tag("lt", clock, end)), 1, 0)


@pytest.mark.parametrize(
    ("expression", "hours_down"),
    [
        (within(4000, 4012), 12),
        (within(0.5, 0.5 + 1e-6, tag("system-mission-time", unit="years")), 8760e-6),
        (within(300, 300.1, tag("mod", TIME, 730)), 1.2),
        (tag("leq", tag("abs", tag("sub", TIME, 77.7)), 0.01), 0.02),
        (tag("eq", tag("floor", tag("mul", TIME, 0.125)), 333), 8),
        (tag("max", 0, tag("sub", 1, tag("abs", tag("sub", TIME, 5000.3)))), 1),
    ],
)
def test_a_mean_passes_over_no_short_window(expression, hours_down, tmp_path):
    mean = exact(one_event(tmp_path, expression), "mean_unavailability")
    assert mean == relative(hours_down / 8760, 1e-8)


LATE_LIFE = tag("exponential", 1e-5, tag("sub", TIME, 100))


@pytest.mark.parametrize(
    "expression",
    [
        tag("ite", tag("gt", TIME, 100), LATE_LIFE, 0),
        tag("switch", tag("case", tag("leq", TIME, 100), 0), LATE_LIFE),
        tag("ite", tag("leq", TIME, 100), 0, tag("ite", 0, tag("periodic-test", 1, 0, 0, TIME), LATE_LIFE)),
    ],
)
def test_a_branch_that_is_not_taken_is_not_checked(expression, tmp_path):
    path = one_event(tmp_path, expression)
    assert exact(path, "mean_unavailability") == relative((8660 + math.expm1(-0.0866) / 1e-5) / 8760)
    assert ftcsim.load_model(path).schedules == []


def test_a_branch_is_checked_wherever_it_is_taken(tmp_path):
    path = one_event(tmp_path, tag("ite", tag("gt", TIME, 50), LATE_LIFE, 0))
    assert exact(path, Q, "40 h") == 0
    assert "has -40 as its argument 2" in refusal(exact, path, Q, "60 h")


def test_the_curve_shows_a_short_window(tmp_path):
    path = one_event(tmp_path, within(4000, 4012))
    curve = ftcsim.analyze(path, measures=Q, curves=True).data["sawtooth"]
    down = [time for time, value in zip(curve["x"], curve["y"], strict=True) if value == 1]
    assert (min(down), max(down)) == pytest.approx((4000, 4012), abs=0.01)


def test_a_rate_with_a_unit_is_not_put_into_a_tree_that_counts_years(tmp_path):
    life = tag("exponential", named("parameter", "rate"), tag("system-mission-time", unit="years"))
    path = one_event(tmp_path, life, named("define-parameter", "rate", 0.1))
    assert exact(path, Q, rate=0.2) == relative(-math.expm1(-0.2))
    assert "the file's own unit" in refusal(exact, path, Q, rate="0.2/yr")


def test_only_a_dangerous_top_event_has_a_band(tmp_path):
    path = one_event(tmp_path, tag("exponential", 1e-6, TIME))
    plain, spurious = (
        ftcsim.analyze(path, measures="pfdavg", overrides=each) for each in ({}, {"down_is": "spurious"})
    )
    assert "SIL 2" in str(plain)
    assert "'e' are never found" in str(plain)
    assert spurious.data["measures"]["mean_unavailability"]["sil"] is None
    assert not spurious.data["warnings"]
    assert "--set down_is: 'safe' is not" in refusal(ftcsim.analyze, path, overrides={"down_is": "safe"})


def test_a_trees_cycle_includes_the_outage_of_its_test(tmp_path):
    path = one_event(tmp_path, tag("periodic-test", 0, 0, 1, 8760, 8760, 0, 12, 0, 1, 0, TIME))
    figure = ftcsim.analyze(path).data["measures"]["mean_unavailability"]
    assert figure["sil"] == 2
    assert figure["sil_basis"]["value"] == relative(12 / 8772)


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.1], (0.9, 0, 0.1)),
        ("MGL", [0.1, 0.3], (0.9, 0.035, 0.03)),
        ("alpha-factor", [0.9, 0.06, 0.04], (0.9 / 1.14, 0.06 / 1.14, 0.12 / 1.14)),
        ("phi-factor", [0.7, 0.2, 0.1], (0.7, 0.2, 0.1)),
    ],
)
def test_common_cause_groups(model, factors, shares, tmp_path):
    members = tag("members", *(named("basic-event", name) for name in "abc"))
    listed = tag("factors", *(tag("factor", each) for each in factors))
    group = named("define-CCF-group", "G", members, tag("distribution", 0.05), listed, model=model)
    one, two, three = (0.05 * share for share in shares)
    rest = (1 - two) ** 3 * one**3 + 3 * two * (1 - two) ** 2 * one + 3 * two**2 * (1 - two) + two**3
    assert exact(tree(tmp_path, tag("and", *events("abc")), group), Q) == relative(three + (1 - three) * rest)


def test_components_house_events_and_changes(tmp_path):
    inner = named("define-gate", "g", tag("and", *events(["a", "on"])))
    parts = [
        named("define-component", "C", inner, *basic(a=named("parameter", "p")), role="private"),
        named("define-parameter", "p", 0.2),
        named("define-house-event", "on", tag("constant", value="true")),
        named("define-gate", "other", named("event", "FT.C.a")),
        *basic(a=0.5),
    ]
    path = tree(tmp_path, tag("or", *events(["a", "C.g"])), *parts)
    assert "--top: top, other" in refusal(ftcsim.analyze, path)
    model = ftcsim.load_model(path, top="top")
    assert [exact(model, Q, **each) for each in ({}, {"on": False}, {"p": 0.6})] == pytest.approx(
        [0.6, 0.5, 0.8]
    )
    assert ftcsim.analyze(path, top="other").measures[Q].exact == 0.2
    assert ftcsim.sweep(model, solve="p", target=0.7).data["solutions"][0]["value"] == relative(0.4)


def test_the_spelling_of_xfta(tmp_path):
    formula = tag("and", *events(["A.fails", "b"]), "<true/>", tag("not", "<false/>"))
    life = tag("exponential", 1e-5, "<mission-time/>")
    text = tag(
        "open-psa", named("define-gate", "top", formula), *basic(b=0.1, **{"A.fails": life}), pure="true"
    )
    (tmp_path / "xfta.xml").write_text(f'<?xml version="1.0"?>\n<!DOCTYPE open-psa>\n{text}')
    assert exact(tmp_path / "xfta.xml", Q) == relative(-0.1 * math.expm1(-0.0876))


@pytest.mark.parametrize(
    ("least", "most", "value"), [(0, 0, 0.729), (0, 1, 0.972), (2, 2, 0.027), (2, 3, 0.028), (0, 3, 1)]
)
def test_the_bounds_of_a_cardinality(least, most, value, tmp_path):
    formula = tag("cardinality", *events("abc"), min=least, max=most)
    assert exact(tree(tmp_path, formula, *basic(a=0.1, b=0.1, c=0.1)), Q) == relative(value)


def test_a_long_chain_of_gates(tmp_path):
    gates = [
        named("define-gate", f"g{at}", tag("or", *events([f"e{at}", f"g{at + 1}"]))) for at in range(2000)
    ]
    chances = basic(g2000=0, **{f"e{at}": 1e-4 for at in range(2000)})
    assert exact(tree(tmp_path, named("gate", "g0"), *gates, *chances), Q) == relative(1 - 0.9999**2000)


@pytest.mark.parametrize(
    ("expression", "others", "says"),
    [
        (0.1, [named("define-gat", "g")], "<define-gat> is not read"),
        (tag("histogram", 0, tag("bin", 1, 1)), [], "<histogram> is not read"),
        (
            0.1,
            [named("define-CCF-group", "G", tag("member", named("basic-event", "e")))],
            "0 lists of <members>",
        ),
        (0.1, [tag("include", file="other.xml")], "there is no file"),
        (
            0.1,
            [named("define-gate", "g", named("gate", "h")), named("define-gate", "h", named("gate", "g"))],
            "g -> h -> g",
        ),
        (0.1, [named("define-gate", "g", named("event", "ghost"))], "'ghost' is not defined"),
        (named("parameter", "p"), [named("define-parameter", "p", named("parameter", "p"))], "p -> p"),
        (1.5, [], "e: the probability at 8760 h is 1.5"),
        ("", [], "'e' has no value"),
        (tag("float", value="0,1"), [], "'0,1' is not a number"),
        (tag("exponential", -1, TIME), [], "must be at least 0"),
        (
            tag("exponential", named("parameter", "p"), TIME),
            [named("define-parameter", "p", 5, unit="fit")],
            "mixes fit and hours",
        ),
        (tag("periodic-test", 1e-6, 1e308, 0, TIME), [], "has a test after more than 1e+100 h"),
        ("<neg>" * 200 + "</neg>" * 200, [], "nested deeper"),
    ],
)
def test_refusals_name_the_line_and_the_cause(expression, others, says, tmp_path):
    message = refusal(ftcsim.analyze, one_event(tmp_path, expression, *others))
    assert says in message
    assert re.search(r"tree\.xml:\d+: ", message)


@pytest.mark.parametrize("doctype", ['[<!ENTITY p "0.1">]', 'SYSTEM "local.dtd"'])
def test_entities_and_outside_references_are_refused(doctype, tmp_path):
    path = one_event(tmp_path, 0.1)
    text = path.read_text()
    path.write_text(f"<!DOCTYPE opsa-mef {doctype}>{text}")
    assert "DOCTYPE" in refusal(ftcsim.analyze, path)
    path.write_text(f"<!DOCTYPE opsa-mef>{text}")
    assert exact(path, Q) == 0.1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "euc-kr"])
def test_a_declared_encoding(encoding, tmp_path):
    text = one_event(tmp_path, 0.1).read_text().replace("<opsa-mef>", "<opsa-mef><label>펌프</label>")
    (tmp_path / "tree.xml").write_text(f'<?xml version="1.0" encoding="{encoding}"?>\n{text}', encoding)
    assert ftcsim.load_model(tmp_path / "tree.xml").title == "펌프"


@pytest.mark.parametrize("seed", range(int(os.environ.get("FTCSIM_FUZZ", 1))))
def test_any_change_gives_a_result_or_a_refusal(seed, tmp_path):
    rng, text = random.Random(seed), SAMPLE.read_text("utf-8")
    pools = [re.findall(pattern, text) for pattern in (r"<[^<>]*/>", r'"[^"]*"')]
    pools[1] += ['"0"', '"-1"', '"1e308"', '"1e-320"', '"nan"', '""', '"2"', '"9999999999"']
    names, read = sorted(set(re.findall(r"</([\w-]+)>", text))), 0
    for _ in range(150):
        pool, changed = rng.choice([*pools, pools[1], names]), text
        if pool is names:
            changed = re.sub(rf"(</?){rng.choice(names)}(?=[ >])", rf"\g<1>{rng.choice(names)}", text)
        else:
            old = rng.choice(list(re.finditer("|".join(map(re.escape, set(pool))), text)))
            changed = text[: old.start()] + rng.choice([*pool, old[0] * 2, ""]) + text[old.end() :]
        (tmp_path / "t.xml").write_text(changed, "utf-8")
        with suppress(ftcsim.InputError):
            assert 0 <= exact(tmp_path / "t.xml", Q) <= 1
            read += 1
    assert 5 < read < 145
