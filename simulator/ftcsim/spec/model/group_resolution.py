"""From a group's keys to a `Group`.

Each unit's failure rate is divided three times: into detected and latent by its coverage, into its own and
the common causes by the group's common-cause model, and the latent part by which of the tests can find it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ftcsim.spec.model.common_cause import CommonCause, Effect, Rates, Strike
from ftcsim.spec.model.group import EXPONENTIAL, FAULTS, ByFault, Fault, Group, Shock, Unit, Visit
from ftcsim.spec.model.group_parts import ProofTestTable, RatesTable, SoftwareTable
from ftcsim.spec.model.group_table import GroupTable

NO_RATES = Rates(detected=0.0, latent=0.0)


class _Dangerous(NamedTuple):
    """The rate of a unit's dangerous failures, and the share of them that is detected at once."""

    rate: float
    coverage: float


def resolve_group(name: str, table: GroupTable) -> Group:
    """Return the group that a table describes."""
    count = len(table.units)
    dangerous = _dangerous_failures(table)
    safe = _safe_rates(table)
    chances = table.probability or (0.0,) * count
    latent_shares = _latent_shares(table)

    cause = _common_cause(table)
    own_dangerous, strikes = cause.split_rates([_split(each.rate, each.coverage) for each in dangerous])
    own_safe, safe_strikes = cause.split_rates(safe)
    own_chances, defects = cause.split_chances(chances)
    if table.software:  # on top of the units' rates
        software = _software_rates(table.software, dangerous)
        strikes[(Effect.DETECTED,) * count] += software.detected
        strikes[(Effect.LATENT,) * count] += software.latent

    units = []
    for index, (rate, coverage) in enumerate(dangerous):
        standby_rate = table.standby_rate[index] if table.standby_rate else None
        unit = Unit(
            name=table.units[index],
            failure_rate=rate,
            standby_rate=standby_rate,
            coverage=coverage,
            repair_time=table.repair_time[index] if table.repair_time else None,
            safe_rate=safe[index].total,
            probability=chances[index],
            in_service=_by_fault(own_dangerous[index], own_safe[index], latent_shares),
            as_spare=_by_fault(_split(standby_rate or 0.0, coverage), NO_RATES, latent_shares),
            own_probability=own_chances[index],
        )
        units.append(unit)
    return Group(
        name=name,
        units=tuple(units),
        need=table.need,
        crews=min(table.crews or count, count),
        bypass=table.bypass,
        shuts_down=table.shutdown_on_detection,
        shocks=(
            *_shocks(strikes, Fault.DETECTED, dict(enumerate(latent_shares))),
            *_shocks(safe_strikes, Fault.SAFE_DETECTED, {Fault.SAFE_LATENT: 1.0}),
        ),
        defects=tuple(defects),
        latent_shares=latent_shares,
        visits=tuple(sorted(_visits(table), key=lambda visit: visit.is_start)),  # ends before starts
        fail_safe=table.fail_safe,
        life=table.life.resolve() if table.life else EXPONENTIAL,
        repair=table.repair.resolve() if table.repair else EXPONENTIAL,
    )


def tests_of(table: GroupTable) -> Sequence[ProofTestTable]:
    """Return a group's proof tests, whether it gives `tests` or the short form, `proof_test`."""
    if table.proof_test is None:
        return table.tests
    return [ProofTestTable.model_construct(every=table.proof_test, coverage=table.test_coverage)]


def _split(rate: float, coverage: float) -> Rates:
    return Rates(detected=rate * coverage, latent=rate * (1 - coverage))


def _dangerous_failures(table: GroupTable) -> list[_Dangerous]:
    """Return those of each unit, from whichever of `rates`, `parts` and `failure_rate` the table gives."""
    if table.rates:
        return [_from_certificate(rates) for rates in table.rates]
    parts = table.parts or ()
    rate_of_parts = sum(part.total_rate for part in parts)
    missed = sum(part.total_rate * (1 - part.coverage) for part in parts if part.coverage is not None)
    coverage_of_parts = 1 - missed / rate_of_parts if rate_of_parts else 1.0
    rates = table.failure_rate or (rate_of_parts,) * len(table.units)
    coverages = table.coverage or (coverage_of_parts,) * len(table.units)
    return [_Dangerous(rate, coverage) for rate, coverage in zip(rates, coverages, strict=True)]


def _from_certificate(rates: RatesTable) -> _Dangerous:
    total = rates.du + rates.dd
    return _Dangerous(total, coverage=rates.dd / total if rates.du else 1.0)


def _safe_rates(table: GroupTable) -> list[Rates]:
    if table.rates:
        return [Rates(detected=rates.sd, latent=rates.su) for rates in table.rates]
    parts = table.parts or ()
    detected = math.fsum(part.count * part.sd for part in parts)
    latent = math.fsum(part.count * part.su for part in parts)
    return [Rates(detected, latent)] * len(table.units)


def _software_rates(software: SoftwareTable, dangerous: Sequence[_Dangerous]) -> Rates:
    """A software failure is detected only as often as the worst unit detects its own."""
    rate = (software.intensity or 0.0) * software.ratio / software.period
    return _split(rate, min(each.coverage for each in dangerous))


def _common_cause(table: GroupTable) -> CommonCause:
    count = len(table.units)
    if table.ccf:
        shares = table.ccf.shares(count)
        return CommonCause(count, latent=shares, detected=shares)
    beta_detected = table.beta if table.beta_detected is None else table.beta_detected
    return CommonCause(count, latent={count: table.beta}, detected={count: beta_detected})


def _test_coverages(table: GroupTable) -> list[float]:
    """Return the tests' distinct coverages, the weakest first. With no test, all latent faults are alike."""
    return sorted({test.coverage for test in tests_of(table)}) or [1.0]


def _latent_shares(table: GroupTable) -> ByFault:
    """Divide latent failures by the weakest test that finds them."""
    shares = [0.0] * FAULTS
    found_by_weaker = 0.0
    for strength, coverage in enumerate(_test_coverages(table)):
        shares[Fault.LATENT + strength] = coverage - found_by_weaker
        found_by_weaker = coverage
    shares[Fault.HIDDEN] = 1 - found_by_weaker
    return tuple(shares)


def _by_fault(dangerous: Rates, safe: Rates, latent_shares: ByFault) -> ByFault:
    rates = [dangerous.latent * share for share in latent_shares]
    rates[Fault.DETECTED] = dangerous.detected
    rates[Fault.SAFE_DETECTED] = safe.detected
    rates[Fault.SAFE_LATENT] = safe.latent
    return tuple(rates)


def _shocks(
    strikes: Mapping[Strike, float], detected: int, latent_shares: Mapping[int, float]
) -> Iterator[Shock]:
    """Yield the shocks of these strikes, given the fault for a detected failure and those for a latent one.

    A test finds a common failure in every unit that hides it, or in none, so they all get the same fault.
    """
    for strike, rate in strikes.items():
        shares = latent_shares if Effect.LATENT in strike else {Fault.NONE: 1.0}
        for latent, share in shares.items():
            faults = {Effect.SPARED: Fault.NONE, Effect.DETECTED: detected, Effect.LATENT: latent}
            if rate * share != 0:
                yield Shock(rate * share, tuple(int(faults[effect]) for effect in strike))


def _visits(table: GroupTable) -> Iterator[Visit]:
    outage = 0
    for test in tests_of(table):
        finds = Fault.LATENT + _test_coverages(table).index(test.coverage)
        for first, units in _units_by_first_test(table, test).items():
            if test.duration:
                outage += 1
                yield Visit(first, test.every, tuple(units), Fault.NONE, outage)
                yield Visit(first + test.duration, test.every, tuple(units), finds, outage)
            else:
                yield Visit(first, test.every, tuple(units), finds)


def _units_by_first_test(table: GroupTable, test: ProofTestTable) -> dict[float, list[int]]:
    """Return the units that get this test together, by the time at which they first do."""
    stagger = test.every / len(table.units) if table.staggered else 0.0
    units: dict[float, list[int]] = {}
    for unit in range(len(table.units)):
        if table.first_test:
            start = table.first_test[unit]
        elif test.first is not None:
            start = test.first
        else:
            start = stagger or test.every  # so that the last unit is tested after one whole interval
        units.setdefault(start + unit * stagger, []).append(unit)
    return units
