"""What the dual controller's logic covers on the bundled fault mix, with each blame rule."""

import ftcsim
from ftcsim.report.wording import interval, percent

VARIANTS = {
    "as published": {},
    "blame by the last good state": {"detection.blame": "last_good_state"},
}


def main() -> None:
    for name, overrides in VARIANTS.items():
        found = ftcsim.campaign("dual_study", trials=200_000, overrides=overrides).data
        shares = found["dual"] | {"mlc.A": found["coverage_by_unit"]["mlc.A"]}
        shares |= {"wrong blame": found["wrong_blame"], "unsafe": found["outcome_shares"]["unsafe"]}
        print(name, *(f"  {key:14}{percent(share)}" for key, share in shares.items()), sep="\n")
        missions = ftcsim.mission("dual_study", trials=50_000, coverage_trials=200_000, overrides=overrides)
        for key in ("reliability", "safety"):
            figure = missions.data["measures"][key]
            print(
                f"  {key:14}{figure['estimate']:.4f} ({interval(figure)}), textbook {figure.get('textbook')}"
            )
            print(
                f"  {'':14}chain {figure['exact']:.4f} ({figure['exact_low']:.4f} to "
                f"{figure['exact_high']:.4f})"
            )
        for key, share in missions.data["sequence_totals"].items():
            print(f"  {key:22}{percent(share)}")


if __name__ == "__main__":
    main()
