"""From a group's keys to a `Group`."""

from collections.abc import Iterator, Mapping, Sequence

from ftcsim.spec.model.common_cause import CommonCause, Rates, Strike
from ftcsim.spec.model.group import FAULTS, ByFault, Fault, Group, Law, Shock, Unit, Visit
from ftcsim.spec.model.group_parts import ProofTestTable
from ftcsim.spec.model.group_table import GroupTable

NO_RATES = Rates(0.0, 0.0)


def resolve_group(name: str, table: GroupTable) -> Group:
    count, cause, shares = len(table.units), _common_cause(table), _latent_shares(table)
    given = _rates_and_coverages(table)
    safe = [Rates(each.sd, each.su) for each in table.rates] if table.rates else [NO_RATES] * count
    chances = table.probability or (0.0,) * count
    own, strikes = cause.split_rates([_split(rate, coverage) for rate, coverage in given])
    own_safe, safe_strikes = cause.split_rates(safe)
    own_chances, defects = cause.split_chances(chances)
    if software := table.software:  # on top of the units' rates
        rate = (software.intensity or 0.0) * software.ratio / software.period
        for is_detected, part in zip(
            (True, False), _split(rate, min(each for _, each in given)), strict=True
        ):
            strikes[(is_detected,) * count] += part
    units = []
    for at, (rate, coverage) in enumerate(given):
        standby_rate = table.standby_rate[at] if table.standby_rate else None
        units.append(
            Unit(
                name=table.units[at],
                failure_rate=rate,
                standby_rate=standby_rate,
                coverage=coverage,
                repair_time=table.repair_time[at] if table.repair_time else None,
                safe_rate=safe[at].total,
                probability=chances[at],
                in_service=_by_fault(own[at], own_safe[at], shares),
                as_spare=_by_fault(_split(standby_rate or 0.0, coverage), NO_RATES, shares),
                own_probability=own_chances[at],
            )
        )
    return Group(
        name=name,
        units=tuple(units),
        need=table.need,
        crews=min(table.crews or count, count),
        bypass=table.bypass,
        shuts_down=table.shutdown_on_detection,
        shocks=(
            *_shocks(strikes, Fault.DETECTED, dict(enumerate(shares))),
            *_shocks(safe_strikes, Fault.SAFE_DETECTED, {Fault.SAFE_LATENT: 1.0}),
        ),
        defects=tuple(defects),
        latent_shares=shares,
        visits=tuple(sorted(_visits(table), key=lambda visit: visit.is_start)),
        fail_safe=table.fail_safe,
        life=table.life.resolve() if table.life else Law(),
        repair=table.repair.resolve() if table.repair else Law(),
    )


def tests_of(table: GroupTable) -> Sequence[ProofTestTable]:
    if table.proof_test is None:
        return table.tests
    return [ProofTestTable.model_construct(every=table.proof_test, coverage=table.test_coverage)]


def _split(rate: float, coverage: float) -> Rates:
    return Rates(rate * coverage, rate * (1 - coverage))


def _rates_and_coverages(table: GroupTable) -> list[tuple[float, float]]:
    if table.rates:
        return [
            (each.du + each.dd, each.dd / (each.du + each.dd) if each.du else 1.0) for each in table.rates
        ]
    count, parts = len(table.units), table.parts or ()
    total = sum(part.total_rate for part in parts)
    missed = sum(part.total_rate * (1 - part.coverage) for part in parts if part.coverage is not None)
    rates = table.failure_rate or (total,) * count
    return list(zip(rates, table.coverage or (1 - missed / total if total else 1.0,) * count, strict=True))


def _common_cause(table: GroupTable) -> CommonCause:
    count = len(table.units)
    if table.ccf:
        return CommonCause(count, table.ccf.shares(count), table.ccf.shares(count))
    beta_detected = table.beta if table.beta_detected is None else table.beta_detected
    return CommonCause(count, {count: table.beta}, {count: beta_detected})


def _coverages(table: GroupTable) -> list[float]:
    """Of the tests, the weakest first."""
    return sorted({test.coverage for test in tests_of(table)}) or [1.0]


def _latent_shares(table: GroupTable) -> ByFault:
    shares, found = [0.0] * FAULTS, 0.0
    for depth, coverage in enumerate(_coverages(table)):
        shares[Fault.LATENT + depth], found = coverage - found, coverage
    shares[Fault.HIDDEN] = 1 - found
    return tuple(shares)


def _by_fault(dangerous: Rates, safe: Rates, latent_shares: ByFault) -> ByFault:
    rates = [dangerous.latent * share for share in latent_shares]
    rates[Fault.DETECTED] = dangerous.detected
    rates[Fault.SAFE_DETECTED], rates[Fault.SAFE_LATENT] = safe
    return tuple(rates)


def _shocks(
    strikes: Mapping[Strike, float], detected: int, latent_shares: Mapping[int, float]
) -> Iterator[Shock]:
    """A test finds a common failure in every unit that hides it, or in none."""
    for strike, rate in strikes.items():
        for latent, share in latent_shares.items() if False in strike else [(Fault.NONE, 1.0)]:
            faults = {None: Fault.NONE, True: detected, False: latent}
            if rate * share:
                yield Shock(rate * share, tuple(int(faults[each]) for each in strike))


def _visits(table: GroupTable) -> Iterator[Visit]:
    count, outages = len(table.units), 0
    for test in tests_of(table):
        step = test.every / count if table.staggered else 0.0
        firsts = table.first_test or ((step or test.every) if test.first is None else test.first,) * count
        tested: dict[float, list[int]] = {}
        for at, first in enumerate(firsts):
            tested.setdefault(first + at * step, []).append(at)
        finds = Fault.LATENT + _coverages(table).index(test.coverage)
        for first, units in tested.items():
            if test.duration:
                outages += 1
                yield Visit(first, test.every, tuple(units), Fault.NONE, outages)
            yield Visit(
                first + test.duration, test.every, tuple(units), finds, outages if test.duration else None
            )
