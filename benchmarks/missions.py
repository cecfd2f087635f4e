"""10,000 missions of the dual controller over 1,000 h, with the default fault mix, on one core"""

import ftcsim
from timing import best_of, require

# Short missions with the rates raised to match, so that the unskipped ones have events to agree on.
SHORT = {"random_faults.rates": {"mlc": "0.035/h", "sib": "0.015/h"}, "mission.load_change_rate": "0.6/h"}


def short(skips: bool) -> dict:
    return ftcsim.mission(
        "dual_study", time="10 h", trials=40, overrides=SHORT, model="dual", skip_quiet_time=skips, workers=1
    ).data


def main() -> None:
    skipped = short(skips=True)
    results = best_of(
        2,
        {
            "skipping": lambda: ftcsim.mission("dual_study", model="dual", workers=1),
            "every sample": lambda: short(skips=False),
        },
    )
    (seconds, _), (short_seconds, unskipped) = results.values()
    require(
        all(skipped[key] == unskipped[key] for key in ("measures", "sequences")),
        "skipping changed the result",
    )
    extrapolated = short_seconds * (1000 / 10) * (10_000 / 40)
    print(f"  {seconds:.1f} s")
    print(f"  with no skipping, extrapolated: {extrapolated:,.0f} s, ratio {extrapolated / seconds:,.0f}")
