"""ftcsim beside each peer on the same job: `make bench`, or `make bench JOBS="exact missions"`."""

import importlib
import os
import platform
import sys

JOBS = (
    "lifetimes",
    "campaigns",
    "detector",
    "exact",
    "fault_trees",
    "plants",
    "samples",
    "missions",
    "field_missions",
    "trips",
    "rare_events",
    "worst_case",
    "live",
    "start_up",
    "first_release",
    "scaling",
)


def main() -> None:
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
    for job in sys.argv[1:] or JOBS:
        module = importlib.import_module(job)
        print(f"\n{module.__doc__}", flush=True)
        module.main()


if __name__ == "__main__":
    main()
