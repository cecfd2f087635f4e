"""A group of common-cause failures (CCF), as the causes that strike each subset of its members.

The group gives one total probability for a member, and factors that divide it among causes of each size. Each
cause becomes a basic event of its own, and a member has failed if any cause that includes it has occurred.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from ftcsim.spec.openpsa.definitions import Definition
from ftcsim.spec.openpsa.elements import Element
from ftcsim.spec.openpsa.expressions import Expressions, whole

MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
MOST_MEMBERS = 12  # where every subset is an event


class Cause(NamedTuple):
    """An event that fails all these members."""

    members: tuple[Definition, ...]
    chance: int
    """The step that gives its probability."""


class CcfGroup(NamedTuple):
    """What a <define-CCF-group> comes to."""

    causes: list[Cause]
    sum_of_factors: int | None
    """The step that adds up the factors, for a model in which they should add up to 1."""


def read_group(
    group: Definition, targets: Mapping[Element, Definition], expressions: Expressions
) -> CcfGroup:
    """Return a group's causes, and add the steps for their probabilities to `expressions`."""
    element = group.element
    model = element["model"]
    # A single <factor> may stand for <factors>.
    parts = {child.tag.removesuffix("s"): child for child in element.takes(3)}
    if set(parts) != {"member", "distribution", "factor"} or model not in MODELS:
        raise element.refuse(
            f"'{group.name}' needs <members>, <distribution> and <factors>, and as its model one of "
            + ", ".join(MODELS)
        )
    members = [targets[reference] for reference in parts["member"].takes()]
    count = len(members)
    if count < 2 or (count > MOST_MEMBERS and model != "beta-factor"):
        raise element.refuse(
            f"'{group.name}' has {count} members; give it 2 to {MOST_MEMBERS}, or more with beta-factor"
        )
    levels = _levels(model, count)
    factors = _read_factors(parts["factor"], model, levels, expressions)
    if len(factors) != len(levels):
        raise element.refuse(f"'{group.name}' needs one <factor> for each level from {levels[0]} to {count}")
    sum_of_factors = None
    if model in ("alpha-factor", "phi-factor"):
        sum_of_factors = expressions.step("add", *factors.values())
    total = expressions.read(parts["distribution"].only_child())
    shares = _shares(model, [factors[level] for level in levels], count, expressions)
    causes = []
    for size, share in shares.items():
        chance = expressions.step("mul", share, total)
        causes += [Cause(subset, chance) for subset in combinations(members, size)]
    return CcfGroup(causes, sum_of_factors)


def _levels(model: str, count: int) -> range:
    """Return the sizes of cause that a model has a factor for."""
    if model == "beta-factor":
        return range(count, count + 1)
    if model == "MGL":
        return range(2, count + 1)
    return range(1, count + 1)


def _read_factors(holder: Element, model: str, levels: range, expressions: Expressions) -> dict[int, int]:
    """Return the step of each level's factor. Levels are missing from it if the factors do not match them."""
    factors = holder.children if holder.tag == "factors" else [holder]
    if len(factors) != len(levels):
        return {}
    steps = {}
    for factor, level_in_order in zip(factors, levels, strict=True):
        if "level" in factor.attributes and model != "beta-factor":
            level = whole(factor, "level", levels[0], levels[-1])
        else:
            level = level_in_order
        if factor.tag == "factor":
            steps[level] = expressions.step("factor", expressions.read(factor.only_child()))
    return steps


def _shares(model: str, factors: Sequence[int], count: int, expressions: Expressions) -> dict[int, int]:
    """Return for each size the step that gives one such cause's share of a member's probability."""
    if model == "phi-factor":
        return dict(enumerate(factors, 1))
    if model == "beta-factor":
        [beta] = factors
        return {1: expressions.complement(beta), count: beta}
    totals = _mgl_totals(factors, expressions) if model == "MGL" else _alpha_totals(factors, expressions)
    shares = {}
    for size, total in enumerate(totals, 1):
        causes_of_one_member = math.comb(count - 1, size - 1)
        shares[size] = expressions.step("div", total, expressions.number(causes_of_one_member))
    return shares


def _mgl_totals(letters: Sequence[int], expressions: Expressions) -> list[int]:
    """Return the share of all causes of each size. Each Greek letter is the chance of one more member."""
    stops = [expressions.complement(letter) for letter in letters]
    stops.append(expressions.number(1))  # once it has them all
    return [expressions.step("mul", *letters[:further], stop) for further, stop in enumerate(stops)]


def _alpha_totals(alphas: Sequence[int], expressions: Expressions) -> list[int]:
    """Return the share of all causes of each size. Each alpha is the share of all events of that size."""
    weights = [
        expressions.step("mul", expressions.number(size), alpha) for size, alpha in enumerate(alphas, 1)
    ]
    return [expressions.step("div", weight, expressions.step("add", *weights)) for weight in weights]
