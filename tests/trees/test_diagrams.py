"""Probabilities, cut sets and importances, against every combination of a few events."""

import math
import operator
import random
from fractions import Fraction
from functools import reduce
from itertools import combinations

import pytest

import ftcsim
from ftcsim.trees import diagram
from helpers import exact, group, near, refusal, relative
from open_psa import basic, events, named, tag, tree

CHANCES = {"a": 0.1, "b": 0.25, "c": 0.03, "d": 0.5, "e": 0.007, "f": 0.6}
RULES = {
    "and": all,
    "or": any,
    "atleast": lambda terms: sum(terms) >= 2,
    "not": lambda terms: not terms[0],
    "xor": lambda terms: sum(terms) % 2 == 1,
    "nand": lambda terms: not all(terms),
    "nor": lambda terms: not any(terms),
    "iff": lambda terms: reduce(operator.eq, terms),
    "imply": lambda terms: not terms[0] or terms[1],
    "cardinality": lambda terms: 1 <= sum(terms) <= 2,
}
MONOTONE = ["and", "or", "atleast"]
ATTRIBUTES = {"atleast": {"min": 2}, "cardinality": {"min": 1, "max": 2}}
CASES = [frozenset(each) for size in range(7) for each in combinations(CHANCES, size)]


def formula(rng, kinds, depth):
    """As XML, and as the combinations in which it holds."""
    if depth == 0:
        name = rng.choice(list(CHANCES))
        return named("event", name), {case for case in CASES if name in case}
    kind = rng.choice(kinds)
    count = {"not": 1, "imply": 2, "iff": rng.choice([2, 3, 4])}.get(kind, 3)
    terms = [formula(rng, kinds, rng.randrange(depth)) for _ in range(count)]
    text = tag(kind, *(text for text, _ in terms), **ATTRIBUTES.get(kind, {}))
    return text, {case for case in CASES if RULES[kind]([case in holds for _, holds in terms])}


def probability(cases, **forced):
    """In exact fractions: a sum of floats would change with the order of the set, and could pass 1."""
    chances = {name: Fraction(p) for name, p in (CHANCES | forced).items()}
    return float(
        sum(math.prod(p if name in case else 1 - p for name, p in chances.items()) for case in cases)
    )


@pytest.mark.parametrize("seed", range(40))
def test_random_trees(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("ftcsim.trees.builder.FIRST_SIZE", 4)  # so that the table is swept, and grows
    kinds = MONOTONE if seed % 2 else list(RULES)
    text, cases = formula(random.Random(seed), kinds, 4)
    path = tree(tmp_path, text, *basic(**CHANCES))
    result, value = ftcsim.explain(path), probability(cases)
    minimal = {case for case in cases if not any(other < case for other in cases)}
    listed = result.data["cut_sets"]
    assert result.data["measures"]["unavailability"]["exact"] == relative(value)
    assert result.data["cut_set_count"] == len(minimal)
    assert {frozenset(each["units"]) for each in listed} == minimal
    has_negation = any(f"</{kind}>" in text for kind in RULES if kind not in MONOTONE)
    assert result.data["is_coherent"] != has_negation
    assert ("In place of cut sets" in " ".join(str(result).split())) != result.data["is_coherent"]
    top = ftcsim.explain(path, cut_sets=2).data["cut_sets"]
    assert [each["probability"] for each in top] == pytest.approx(
        [each["probability"] for each in listed[:2]]
    )
    assert set(result.data["importance"]) == {name for name in CHANCES if f'name="{name}"' in text}
    for name, found in result.data["importance"].items() if value else ():
        without, with_it = probability(cases, **{name: 0}), probability(cases, **{name: 1})
        expected = [
            with_it - without,
            1 - without / value,
            with_it / value,
            value / without if without else None,
        ]
        assert [found[key] for key in ("birnbaum", "criticality", "raw", "rrw")] == pytest.approx(expected)
    if seed < 10:
        assert near(ftcsim.estimate(path, trials=20_000, workers=1).measures["unavailability"], value)


@pytest.mark.parametrize("seed", range(20))
def test_random_trees_with_flags(seed, tmp_path):
    rng = random.Random(seed)
    text, cases = formula(rng, list(RULES), 4)
    flags = {name: rng.choice([0, 1]) for name in rng.sample(list(CHANCES), rng.randint(1, 6))}
    path = tree(tmp_path, text, *basic(**CHANCES | flags))
    assert exact(path, "unavailability") == relative(probability(cases, **flags))


def test_cut_sets_are_counted_past_what_a_double_holds(tmp_path):
    names = [[f"e{row}_{at}" for at in range(3)] for row in range(41)]
    chances = basic(**{name: 0.5 for row in names for name in row})
    path = tree(tmp_path, tag("and", *(tag("or", *events(row)) for row in names)), *chances)
    assert ftcsim.explain(path).data["cut_set_count"] == 3**41


def test_a_tree_that_is_too_big_points_to_estimate(tmp_path, monkeypatch):
    for limit in ("FIRST_TURN", "LAST_TURN", "MOST_WORK"):
        monkeypatch.setattr(diagram, limit, 1)
    monkeypatch.setattr("ftcsim.trees.builder.STEPS_AT_ONCE", 1)
    path = tree(tmp_path, tag("atleast", *events("uvwxyz"), min=3), *basic(**dict.fromkeys("uvwxyz", 0.5)))
    assert "ftcsim estimate" in refusal(ftcsim.analyze, path)
    checked = ftcsim.validate(path, claims={"unavailability": "0.656"}, trials=100_000, workers=1)
    assert checked.verdict == "agrees"
    assert near(checked.measures["unavailability"], 42 / 64)
    diagram._build.cache_clear()


def test_a_model_is_explained_by_its_units():
    model = group(units=3, need=2, probability=[0.1, 0.2, 0.3])
    model["groups"]["v"] = {"units": 1, "probability": 0.01}
    data = ftcsim.explain(model).data
    assert [each["units"] for each in data["cut_sets"]] == [
        ["g.B", "g.C"],
        ["g.A", "g.C"],
        ["g.A", "g.B"],
        ["v.A"],
    ]
    assert data["importance"]["g.A"]["birnbaum"] == relative(0.99 * (0.2 * 0.7 + 0.3 * 0.8))


@pytest.mark.parametrize("measure", ["unavailability", "mean_unavailability"])
def test_common_cause_and_an_infinite_worth(measure):
    def down(rate):
        return -math.expm1(-rate) if measure == "unavailability" else 1 + math.expm1(-rate) / rate

    result = ftcsim.explain(group(units=2, failure_rate="1e-3/h", beta=0.2), measure=measure)
    both, unit = 2 * down(1) - down(1.8), result.data["importance"]["g.A"]
    assert result.data["cut_sets"] == [{"units": ["g.A", "g.B"], "probability": relative(both)}]
    assert unit["raw"] == relative(down(1) / both)
    assert unit["rrw"] is None
    assert unit["infinite"] == ["rrw"]
    assert result.data["common_cause"]["g"] == relative(1 - (2 * down(0.8) - down(1.6)) / both)
    assert "infinite" in str(result)
    assert result.plot().axes[0].patches[0].get_width() == pytest.approx(100)
