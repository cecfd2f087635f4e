"""A user's detector: what it costs a campaign on one core, and its coverage against its false alarms"""

from collections.abc import Callable

import numba

import ftcsim
from timing import best_of, require

TRIALS = 4000
PYTHON_TRIALS = 10
CONTROLLERS = ("simplex", "standby", "dual", "tmr", "voted")
THRESHOLDS = (0.03, 0.04, 0.05, 0.1, 0.15, 0.2)
PLANT = {"plant": {"numerator": [2], "denominator": [10, 1]}, "pid": {"kp": 1, "ti": "10 s"}}


def observer(seen, state, dt):
    """It raises no alarm, so that the trials are the same with it and without."""
    state[0] += dt * (2 * seen.command - state[0]) / 10
    return "manual" if abs(seen.readings[0] - state[0]) > 1e300 else ""


def with_threshold(threshold: float) -> Callable[..., str]:
    @numba.njit
    def detector(seen, state, dt):
        state[0] += dt * (2 * seen.command - state[0]) / 10
        return "manual" if abs(seen.readings[0] - state[0]) > threshold else ""

    return detector


def print_thresholds() -> None:
    print(f"  {'threshold':10}{'found':>10}{'safe':>10}{'false alarm':>14}")
    for threshold in THRESHOLDS:
        scenario = ftcsim.load_scenario("lone_sensor_drift", detector=with_threshold(threshold))
        data = ftcsim.campaign(scenario, trials=1000, workers=1).data
        row = data["coverage_by_method"]["detector"]
        safe = 1 - data["outcome_shares"]["unsafe"]["estimate"]
        found, false_alarm = row["found"]["estimate"], row["false_alarm"]["estimate"]
        print(f"  {threshold:<10}{found:>10.1%}{safe:>10.1%}{false_alarm:>14.1%}", flush=True)


def main() -> None:
    print_speeds()
    print_thresholds()


def print_speeds() -> None:
    compiled = numba.njit(observer)
    print(f"  {'':10}{'trials/s':>10}{'compiled':>10}{'Python':>10}   (speed, as a share of that with none)")
    for controller in CONTROLLERS:
        table = PLANT | {"controller": controller}
        plain, fast, slow = (
            ftcsim.load_scenario(table, detector=each) for each in (None, compiled, observer)
        )
        ftcsim.campaign(fast, trials=1, workers=1)  # compile
        results = best_of(
            5,
            {
                "none": lambda plain=plain: ftcsim.campaign(plain, trials=TRIALS, workers=1).outcomes,
                "compiled": lambda fast=fast: ftcsim.campaign(fast, trials=TRIALS, workers=1).outcomes,
            },
        )
        results |= best_of(
            1, {"Python": lambda slow=slow: ftcsim.campaign(slow, trials=PYTHON_TRIALS, workers=1)}
        )
        require(results["none"][1] == results["compiled"][1], f"the outcomes differ: {results}")
        rate = TRIALS / results["none"][0]
        shares = TRIALS / results["compiled"][0] / rate, PYTHON_TRIALS / results["Python"][0] / rate
        print(f"  {controller:10}{rate:>10,.0f}{shares[0]:>10.0%}{shares[1]:>10.2%}", flush=True)
