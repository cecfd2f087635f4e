"""The worst that a search finds, beside a random campaign with ten times the runs"""

import ftcsim
from ftcsim.spec.outcomes import OUTCOMES
from timing import require

STUDIES = ("simplex_study", "dual_study", "tmr_study", "protection_study")


def main() -> None:
    for study in STUDIES:
        for runs in (300, 3_000):
            found = ftcsim.search(study, trials=runs).data
            worst = found["worst"], ftcsim.campaign(study, trials=10 * runs).data["worst"][0]
            searched, drawn = (f"{each['outcome']}, {each['peak_deviation']:.4f}" for each in worst)
            print(
                f"  {study:18}{runs:6,} runs: {searched:20}campaign: {drawn:24}sets "
                f"{found['unsafe_set_counts']}"
            )
            ours, theirs = ((OUTCOMES.index(each["outcome"]), each["peak_deviation"]) for each in worst)
            require(ours >= (theirs[0], theirs[1] * (1 - 1e-9)), "the campaign found worse")
