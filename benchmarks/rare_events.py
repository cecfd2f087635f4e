"""Rare events to within 5% over one year, on one core"""

import ftcsim
from timing import best_of, require

BASE = {"units": 4, "need": 2, "failure_rate": "5e-6/h", "repair_time": "8 h"}
CASES = {
    "repairable 2-of-4": ("unreliability", BASE),
    "the same, mean unavailability": ("mean_unavailability", BASE | {"failure_rate": "8e-5/h"}),
    "imperfect coverage": ("unreliability", BASE | {"failure_rate": "1.5e-6/h", "coverage": 0.99}),
    "coverage and proof tests": (
        "mean_unavailability",
        BASE | {"failure_rate": "1e-5/h", "coverage": 0.9, "proof_test": "1 month"},
    ),
    "common cause": ("unreliability", BASE | {"beta": 1e-8}),
    "fault and reboot, 3,500 a year": (
        "unreliability",
        BASE | {"failure_rate": "0.1/h", "repair_time": "10 ms"},
    ),
    "all three together": (
        "mean_unavailability",
        BASE
        | {
            "failure_rate": "0.01/h",
            "repair_time": "10 s",
            "coverage": 0.9999,
            "beta": 1e-4,
            "beta_detected": 1e-6,
            "proof_test": "1 month",
        },
    ),
}


def main() -> None:
    ftcsim.estimate("tmr", trials=10)  # compile
    for name, (measure, group) in CASES.items():
        model = {"mission": "1 yr", "groups": {"unit": group}}
        timed = best_of(
            1,
            {
                name: lambda model=model, measure=measure: ftcsim.validate(
                    model, precision=0.05, measures=measure, workers=1
                )
            },
        )
        seconds, result = timed[name]
        found = result.measures[measure]
        require(found.verdict == "agrees" and result.data["precision"]["reached"], f"{name}: {result}")
        print(
            f"  {name:32}{measure:21}exact {found.exact:.3e}, estimate {found.estimate:.3e}  {seconds:5.2f} s"
        )
