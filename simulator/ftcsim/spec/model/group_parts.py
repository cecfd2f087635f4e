"""The tables inside a group: its certificate rates, tests, common cause, distributions and software."""

import json
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from ftcsim.spec.model.common_cause import Shares, alpha_shares, mgl_shares
from ftcsim.spec.model.group import Law
from ftcsim.spec.reading.fields import (
    Hours,
    NonNegative,
    PerHour,
    Positive,
    PositiveHours,
    Share,
    TomlTable,
    choice,
    listed,
    scope_of,
)
from ftcsim.spec.reading.quantity import NUMBER, exact
from ftcsim.spec.reading.rules import Problems, Rule, barred, needed, refusal
from ftcsim.spec.reading.text import decode

GROWTH_MODELS = ("goel_okumoto", "delayed_s_shaped", "musa_okumoto")
PRINTED_DIGITS = 0.005  # by which rounded alpha factors may miss a sum of 1


class RatesTable(TomlTable):
    """One unit's four failure rates, as its safety certificate gives them."""

    du: PerHour
    """Dangerous and undetected."""
    dd: PerHour = 0.0
    """Dangerous and detected."""
    su: PerHour = 0.0
    """Safe and undetected: the unit votes to trip until a trip or a test finds it."""
    sd: PerHour = 0.0
    """Safe and detected: the unit votes to trip until it is repaired."""


class ProofTestTable(TomlTable):
    """One kind of periodic proof test, partial or full."""

    every: PositiveHours
    """Interval between the tests."""
    coverage: Share = 1.0
    """Share of latent failures that this test reveals. It reveals all that a weaker test does."""
    duration: Hours = 0.0
    """For this long the tested units are out of service. What the test finds is known at its end."""
    first: Hours | None = None
    """Time of the first test (default: every)."""

    def _problems(self, info: ValidationInfo) -> Problems:
        if self.duration >= self.every * (1 - 1e-9):
            yield "duration", "must be shorter than the interval, `every`"


class CcfTable(TomlTable):
    """Common-cause failures (CCF), by multiple Greek letters (mgl) or by alpha factors."""

    model: Annotated[str, *choice(("mgl", "alpha"), "a common-cause model")]
    factors: Annotated[tuple[Share, ...], BeforeValidator(listed, json_schema_input_type=list[Share] | Share)]
    """For n units: the n - 1 Greek letters, or the n alphas."""

    def shares(self, units: int) -> Shares:
        """Return the shares that the factors give a group of so many units."""
        given = len(self.factors)
        total = sum(self.factors)
        if self.model == "mgl":
            if given == units - 1:
                return mgl_shares(self.factors)
            wanted = f"{units - 1} factors: beta, gamma, ..."
        else:
            if given == units and abs(total - 1) <= PRINTED_DIGITS:
                return alpha_shares(self.factors)
            if given == units - 1 and total < 0.5:  # the first, which is near 1, is left out
                return alpha_shares([1 - total, *self.factors])
            wanted = f"{units} factors that add up to 1"
        message = f"has {given} factors, with a sum of {total:g}; for {units} units, give {wanted}"
        raise refusal("ccf", message)


def _goes_with(key: str, distribution: str) -> tuple[Rule, Rule]:
    """Return the rules that a distribution needs a key, and that no other takes it."""
    fix = f'{key} goes with {distribution}, as in {{ distribution = "{distribution}", {key} = 2 }}'
    is_chosen = [f"distribution={distribution}"]
    return Rule("", fix, among=[is_chosen], unless=[key]), Rule("", fix, among=[[key]], unless=is_chosen)


class LawTable(TomlTable):
    """The distribution of a life or a repair. Its mean follows from failure_rate or repair_time."""

    distribution: Annotated[str, *choice(("exponential", "weibull", "lognormal", "fixed"), "a distribution")]
    shape: Annotated[Positive, Field(ge=0.1, le=100)] | None = None
    """Weibull's shape."""
    sigma: Annotated[Positive, Field(le=5)] | None = None
    """Standard deviation of the logarithm of a lognormal time."""

    RULES = (*_goes_with("shape", "weibull"), *_goes_with("sigma", "lognormal"))

    def resolve(self) -> Law:
        return Law(self.distribution, self.shape or self.sigma or 1.0)


def _name_as_table(law: object) -> object:
    return {"distribution": law} if isinstance(law, str) else law


LawOrName = Annotated[LawTable, BeforeValidator(_name_as_table, json_schema_input_type=LawTable | str)]


class SoftwareTable(TomlTable):
    """Software failures that strike every unit at once, at a rate that testing has shown."""

    fit: str | None = None
    """The result.json that `ftcsim fit --out` wrote."""
    model: Annotated[str, *choice(GROWTH_MODELS, "a growth model")] = "goel_okumoto"
    intensity: NonNegative | None = None
    """Failures in one period of testing, in place of `fit`."""
    period: PositiveHours
    """Length of the fault log's unit of time."""
    ratio: NonNegative
    """Failure intensity in operation, over that in testing."""

    RULES = (
        needed("fit", "give either fit or intensity", unless=["intensity"]),
        barred("intensity", "give either fit or intensity", ["fit"]),
    )

    @model_validator(mode="after")
    def _read_fit(self, info: ValidationInfo) -> Self:
        if not self.fit:
            return self
        content = scope_of(info).attach(self.fit)
        try:
            intensity = json.loads(decode(content, self.fit))["models"][self.model]["intensity"]
            if exact(intensity, NUMBER) < 0:
                raise ValueError
        except (ValueError, LookupError, TypeError, RecursionError):
            message = f"holds no finite {self.model} fit; give the result.json of `ftcsim fit --out`"
            raise refusal("fit", message) from None
        return self.model_copy(update={"intensity": float(intensity)})
