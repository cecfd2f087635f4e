"""Transfer functions as a file gives them."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from ftcsim.errors import InputError
from ftcsim.spec import limits
from ftcsim.spec.reading.fields import Number, Seconds, TomlTable, listed
from ftcsim.spec.reading.rules import Problems

ROUND_OFF = 2e-14
NOT_PROPER = "is not proper; give the denominator at least the numerator's order"


def _polynomial(coefficients: tuple[float, ...]) -> tuple[float, ...]:
    """Return the coefficients without any leading zeros."""
    if not any(coefficients):
        raise InputError("is zero; list the coefficients, highest power first")
    first = next(at for at, coefficient in enumerate(coefficients) if coefficient)
    if len(coefficients) - first - 1 > limits.PLANT_ORDER:
        raise InputError(f"is past the limit of order {limits.PLANT_ORDER}; reduce the model")
    return coefficients[first:]


def _with_exact_integrators(coefficients: tuple[float, ...]) -> tuple[float, ...]:
    """Set a denominator's last coefficients to 0, where they are only round-off.

    A change of form leaves a pole at 0 a little to either side, by round-off of the fastest pole. The
    integrator would then count as unstable, or as a slow lag.
    """
    with np.errstate(all="ignore"):
        fastest = np.abs(np.roots(coefficients)).max(initial=0.0)
        for kept in range(2, len(coefficients)):
            tail = np.abs(coefficients[kept:])
            further_powers = np.arange(1, len(tail) + 1)
            round_off = ROUND_OFF * abs(coefficients[kept - 1]) * fastest**further_powers
            if (tail <= round_off).all():
                return coefficients[:kept] + (0.0,) * len(tail)
    return coefficients


Polynomial = Annotated[tuple[Number, ...], BeforeValidator(listed), AfterValidator(_polynomial)]
Denominator = Annotated[Polynomial, AfterValidator(_with_exact_integrators)]


class Transfer(TomlTable):
    """A transfer function, with a dead time."""

    numerator: Polynomial
    """Coefficients in s (per second), highest power first."""
    denominator: Denominator
    delay: Seconds = 0.0
    """Dead time."""

    def _problems(self, info: ValidationInfo) -> Problems:
        if len(self.numerator) > len(self.denominator):
            yield "", NOT_PROPER
