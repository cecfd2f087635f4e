"""Random closed loops, for the property tests. The same seed gives the same system in any units."""

import random

import numpy as np

FIRST_REAL_PLANT = 10  # from this seed on: dead time or equations, a slow valve, and faults in the field
SHAPES = ("lags", "slow", "integrating", "oscillating", "unstable")
CONTROLLERS = ("simplex", "dual", "tmr", "voted")
# The others are defined in bits, in samples or from zero.
PLAIN_KINDS = ["halt", "stuck", "bias", "drift", "illegal_instruction", "ad_fault", "ad_timeout", "memory"]


def _plant_and_gains(shape, rng):
    """In a time of its own, for a process that rests at 1 and a valve that runs from -1 to 1."""
    gain, lag = rng.uniform(2, 4), rng.uniform(0.1, 0.4)
    return {
        "lags": (gain, np.polymul([1, 1], [lag, 1]), 1 / gain, 1.0, 0),
        "slow": (gain, [40, 1], 20 / gain, 5.0, 0),
        "integrating": (gain / 10, [lag, 1, 0], 6 / gain, 6.0, 0),
        "oscillating": (gain, [1, lag, 1], 2 / gain, 3.0, 1.0),
        "unstable": (gain, [3, -1], 5 / gain, 3.0, 0),
    }[shape]


def system(seed, process=1.0, valve=1.0, fineness=1, zero=0.0):
    """`process` and `valve` are the sizes of their units, with any sign. `zero` shifts the process."""
    rng = random.Random(seed)
    gain, denominator, kp, ti, td = _plant_and_gains(SHAPES[seed % len(SHAPES)], rng)
    second = rng.choice([0.5, 2.0, 30.0])
    table = {
        "controller": CONTROLLERS[seed % len(CONTROLLERS)],
        "sample_time": f"{0.04 * second / fineness} s",
        "duration": f"{4 * second} s",
        "setpoint": zero + process,
        "plant": {
            "numerator": [gain * process / valve],
            "denominator": (denominator * second ** np.arange(len(denominator))[::-1]).tolist(),
        },
        "pid": {
            "kp": kp * valve / process,
            "ti": f"{ti * second} s",
            "td": f"{td * second} s",
            "limits": [-abs(valve), abs(valve)],
        },
        "operator": {"response_time": f"{rng.choice([1, 30]) * second} s"},
        "campaign": {"watch": f"{4 * second} s", "load_change": 0.03 * valve, "double_share": 0.3},
        "random_faults": {"kinds": {kind: rng.uniform(0.2, 1) for kind in PLAIN_KINDS}, "sizes": [0.03, 0.5]},
    }
    up, down = (">", "<") if process > 0 else ("<", ">")
    if rng.random() < 0.5:
        table["hazards"] = {
            "high": f"process {up} {zero + 1.6 * process}",
            "low": f"process {down} {zero - 9 * process}",
        }
    if rng.random() < 0.5:
        table["protection"] = {
            "trip_above" if process > 0 else "trip_below": zero + 1.3 * process,
            "trip_to": -valve,
        }
        table["protection"]["response_time"] = f"{0.4 * second} s"
    if zero or seed >= FIRST_REAL_PLANT:
        table["plant"] |= {
            "operating_point": {"process": zero},
            "range": sorted([zero + process / 2, zero + 1.5 * process]),
        }
    if seed >= FIRST_REAL_PLANT:
        table["plant"]["delay"] = f"{0.05 * second} s"
        table["valve"] = {"lag": f"{0.04 * second} s", "rate_limit": f"{3 * abs(valve) / second}/s"}
        table["random_faults"]["targets"] = [
            "mlc" if table["controller"] == "dual" else "cpu",
            "sensor",
            "valve",
        ]
        table["random_faults"]["kinds"].pop("halt")  # a dead sensor reads the lower limit
    if seed >= FIRST_REAL_PLANT and seed % 2:
        _as_equations(table, gain * process / valve, second, zero)
    return table


def _as_equations(table, gain, second, zero):
    """A lag, and a square-root outflow, in place of the drawn plant."""
    own, size = table["plant"], table["setpoint"] - zero
    inflow = f"({gain / size} * (u - load) + 4) / 5"
    table["plant"] = {"states": {"x": 1}, "derivatives": {"x": f"({inflow} - sqrt(max(x, 0))) / {second}"}}
    pid = table.pop("pid") | {"kp": 8 / gain, "ti": f"{2 * second} s", "td": "0 s"}
    loop = {"process": f"{zero} + {size} * x", "valve": "u", "range": own["range"], "pid": pid}
    table["loops"] = [loop | {"setpoint": table.pop("setpoint"), "actuator": table.pop("valve")}]
