"""More cores, more trials, longer times and more units, in wall seconds and peak memory"""

import time

import ftcsim
from ftcsim.execution.workers import all_cores
from timing import command, has, require

LIFETIMES = ("estimate", "protection", "--measure", "unreliability")
UNITS = (
    "estimate",
    "tmr",
    "--measure",
    "unreliability",
    "--set",
    "groups.cpu.repair_time=8 h",
    "--set",
    "lambda=1e-3/h",
)
SIZES = {
    "1e6 lifetimes (the usual)": LIFETIMES,
    "1e7 lifetimes": (*LIFETIMES, "--trials", "1e7"),
    "1e8 lifetimes": (*LIFETIMES, "--trials", "1e8"),
    "1e6 lifetimes, ten times as long": (*LIFETIMES, "--time", "10 yr"),
    "1e6 lifetimes of 3 units": UNITS,
    "1e6 lifetimes of 30 units": (*UNITS, "--set", "groups.cpu.units=30", "--set", "groups.cpu.need=28"),
    "1e4 campaign trials (the usual)": ("campaign", "dual_study"),
    "1e5 campaign trials": ("campaign", "dual_study", "--trials", "1e5"),
    "1e6 campaign trials": ("campaign", "dual_study", "--trials", "1e6"),
    "1e4 campaign trials, ten times as long": ("campaign", "dual_study", "--set", "campaign.watch=780 s"),
    "missions and chain of simplex_study": ("mission", "simplex_study"),
    "missions and chain of dual_study": ("mission", "dual_study"),
    "missions and chain of tmr_study": ("mission", "tmr_study"),
    "missions and chain of protection_study": ("mission", "protection_study"),
}
STUDIES = {
    "estimate": lambda **where: ftcsim.estimate(
        "protection", trials=30_000_000, measures="unreliability", **where
    ),
    "campaign": lambda **where: ftcsim.campaign("dual_study", trials=200_000, **where),
    "mission": lambda **where: ftcsim.mission("dual_study", trials=100_000, model="dual", **where),
}


def timed(study, **where) -> tuple[float, dict]:
    began = time.perf_counter()
    data = study(**where).data
    return time.perf_counter() - began, data


def main() -> None:
    ftcsim.mission("dual_study", trials=10, coverage_trials=10)  # compile
    ftcsim.estimate("tmr", trials=10)
    for name, study in STUDIES.items():
        rounds = [(timed(study, workers=1), timed(study, workers=2)) for _ in range(2)]
        require(all(one[1] == two[1] for one, two in rounds), f"{name} depends on the workers")
        one, two = (min(seconds for seconds, _ in column) for column in zip(*rounds, strict=True))
        print(f"  {name:10}one core {one:5.1f} s, two cores {two:5.1f} s, ratio {one / two:.2f}")
    if has("distributed"):
        chunk_costs()
    print(f"  On {all_cores()} cores:")
    for name, arguments in SIZES.items():
        print("  {:40}{:7.1f} s {:6.0f} MB".format(name, *command(*arguments)))


def chunk_costs() -> None:
    """What Dask adds to each chunk bounds how many cores one client can feed."""
    from distributed import Client, LocalCluster

    from ftcsim.execution import progress

    class Counter(progress.Progress):
        chunks = -1

        def update(self, stage: str, done: float, total: float) -> None:
            self.chunks += 1

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        for name, study in STUDIES.items():
            with progress.shown_by(counter := Counter()):
                began = time.process_time()
                seconds, _ = timed(study, client=client)
                overhead = (time.process_time() - began) / counter.chunks
            work = 2 * seconds / counter.chunks
            print(
                f"  {name:10}on Dask: {1000 * work:4.0f} ms a chunk on a worker, "
                f"{1000 * overhead:4.1f} ms on client and scheduler, ratio {work / overhead:.0f}"
            )
