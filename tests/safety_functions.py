"""A small plant with a trip of its own, and the closed forms that its figures must meet."""

import math

import numpy as np
from scipy import integrate

HOURS_PER_YEAR = 8760


def tank(groups=None, trip=None, **keys):
    """A pressure of 20 that a runaway takes toward 50, with a time constant of 10 s.

    It passes the trip level of 28 after 3.1 s, and the hazard at 44 after 16.1 s.
    """
    named = {key: name for key, name in (("sensors", "pt"), ("logic", "solver")) if name in (groups or {})}
    return {
        "controller": "simplex",
        "sample_time": "0.5 s",
        "duration": "60 s",
        "setpoint": 20,
        "allowed_deviation": 4,
        "plant": {"numerator": [50], "denominator": [10, 1], "range": [0, 60]},
        "pid": {"kp": 0.02, "ti": "10 s"},
        "hazards": {"rupture": "process > 44"},
        "trips": {"high": {"above": 28, "safety_time": "5 s", "valves": "xv", **named, **(trip or {})}},
        "groups": {"xv": perfect(), **(groups or {})},
        **keys,
    }


def perfect(units=1, **keys):
    return {"units": units, "rates": {"du": "0/h"}, "repair_time": "8 h", **keys}


def voted(need, units, du, dd=0.0, su=0.0, **keys):
    """A group with these rates for each hour, which is tested once a year unless `tests` says otherwise."""
    rates = {"du": f"{du!r}/h", "dd": f"{dd!r}/h", "su": f"{su!r}/h"}
    tested = {} if "tests" in keys else {"proof_test": "1 yr"}
    return {"units": units, "need": need, "rates": rates, "repair_time": "8 h", **tested, **keys}


def runaways(rate, time="10 yr", **keys):
    demand = {"name": "runaway", "rate": rate, "runaway": True, "hold": "2 min"}
    return {"time": time, "demands": [demand], **keys}


def pfd_avg(need, units, du, dd=0.0, beta=0.0, repair_h=8.0, partial=None):
    """The mean over a year of the chance that too few units work, for tests that renew them.

    `partial` is the coverage of a further test at half a year. Detected failures must have no common cause.
    """
    under_repair = dd * repair_h / (1 + dd * repair_h)

    def at(hours):
        age = hours if partial is None else partial * (hours % (HOURS_PER_YEAR / 2)) + (1 - partial) * hours
        works = math.exp(-(1 - beta) * du * age) * (1 - under_repair)
        enough = sum(
            math.comb(units, n) * works**n * (1 - works) ** (units - n) for n in range(need, units + 1)
        )
        return 1 - math.exp(-beta * du * age) * enough

    halves = np.linspace(0, HOURS_PER_YEAR, 3)
    return sum(integrate.quad(at, *halves[half : half + 2])[0] for half in range(2)) / HOURS_PER_YEAR
