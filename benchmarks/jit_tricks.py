"""What each of jit/'s tricks gains: the CPU time of a job without it, as a multiple of the time with it

Each figure comes from this file run as a script, with one trick switched off and a compile cache of its own.
`python benchmarks/jit_tricks.py TRICK ...` measures only the tricks that are named.
"""

import gc
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import samples

WARM_ROUNDS = 3  # after the one that compiles

Seconds = dict[str, float]  # CPU time, by what it was spent on


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


# The jobs. A figure named "first ..." counts only in the round that starts with an empty cache.


def play_samples() -> Seconds:
    from ftcsim.loop.simulation import play_address

    compiling = cpu_seconds(play_address)
    samples.REPEATS = 40
    playing = {name: samples.timed(table).seconds for name, table in samples.PLANTS.items()}
    return {"first compile of `play`": compiling} | playing


def fault_tree() -> Seconds:
    """A tree of many random pairs of events, whose decision diagram is large."""
    import ftcsim

    def solve(events: int) -> None:
        pairs = random.Random(1)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "tree.xml")
            path.write_text(
                open_psa_tree([pairs.sample(range(events), 2) for _ in range(2 * events)], events)
            )
            ftcsim.analyze(path, measures="unavailability")

    solve(4)
    return {"fault tree": cpu_seconds(lambda: solve(58))}


def open_psa_tree(pairs: list[list[int]], events: int) -> str:
    """Return a tree that fails when both events of any pair have occurred."""
    gates = "".join(
        f'<and><basic-event name="e{one}"/><basic-event name="e{other}"/></and>' for one, other in pairs
    )
    chances = "".join(
        f'<define-basic-event name="e{event}"><float value="0.01"/></define-basic-event>'
        for event in range(events)
    )
    top = f'<define-gate name="top"><or>{gates}</or></define-gate>'
    return f'<opsa-mef><define-fault-tree name="pairs">{top}{chances}</define-fault-tree></opsa-mef>'


def plant_equations() -> Seconds:
    from ftcsim.jit.native import equations
    from ftcsim.loop.scenario.tables.equations import Operation

    def compile_square_of(name: str) -> None:
        equations.formulas((name,), (Operation("^", (name, 2.0)),))

    compile_square_of("warm_up")
    return {"first use of an equation": cpu_seconds(lambda: compile_square_of("speed"))}


def first_campaign() -> Seconds:
    import ftcsim

    return {"first campaign": cpu_seconds(lambda: ftcsim.campaign("tmr_study", trials=10, workers=1))}


def first_run() -> Seconds:
    import ftcsim

    return {"first run": cpu_seconds(lambda: ftcsim.run("tmr_masking"))}


def first_demo() -> Seconds:
    """The second process is left out of the CPU time, as it has a core of its own."""
    import ftcsim

    return {"first demo": cpu_seconds(lambda: ftcsim.demo(workers=2))}


def missions() -> Seconds:
    import ftcsim

    def fly(trials: int) -> None:
        ftcsim.mission("dual_study", trials=trials, coverage_trials=10, chain=False, workers=1)

    fly(10)
    return {"missions": min(cpu_seconds(lambda: fly(500)) for _ in range(4))}


# Switching a trick off. This comes before any engine is imported.


def count_references() -> None:
    from ftcsim.jit import kernels

    kernels.OPTIONS["_nrt"] = kernels.INNER_OPTIONS["_nrt"] = True


def optimise_every_kernel() -> None:
    from ftcsim.jit import kernels

    del kernels.INNER_OPTIONS["pipeline_class"]


def clear_result_places() -> None:
    from ftcsim.jit import linking

    del linking._Library.add_ir_module


def mark_nothing_cold() -> None:
    from ftcsim.jit import kernels

    kernels.rare = kernels.kernel


def reread_places() -> None:
    from ftcsim.jit import parts

    parts._mark_unchanging = lambda load: None


def give_equations_to_numba() -> None:
    import numba

    from ftcsim.jit.native import equations

    def square(work):
        work[1] = work[0] ** 2

    equations.formulas = lambda names, expressions: numba.njit("void(float64[::1])")(square)


def call_by_name() -> None:
    from ftcsim.jit import kernels, machine

    machine.by_address = lambda entry: kernels.inline(lambda address, arguments: entry(*arguments))


def pass_records_each_call() -> None:
    from ftcsim.jit import machine

    machine.bound = lambda entry, *arguments, numbers=0: partial(entry, *arguments)


def never_interpret() -> None:
    from ftcsim.jit import interpreter

    interpreter.seconds_left = 0.0


def compile_in_one_process() -> None:
    from ftcsim.jit import ahead

    ahead.cache_folder = lambda: None


class Trick(NamedTuple):
    switch_off: Callable[[], None]
    job: Callable[[], Seconds]


TRICKS = {
    "result_places": Trick(clear_result_places, play_samples),
    "cold_paths": Trick(mark_nothing_cold, play_samples),
    "unchanging_places": Trick(reread_places, play_samples),
    "no_reference_counts": Trick(count_references, fault_tree),
    "link_only": Trick(optimise_every_kernel, play_samples),
    "native": Trick(give_equations_to_numba, plant_equations),
    "by_address": Trick(call_by_name, first_campaign),
    "bound": Trick(pass_records_each_call, missions),
    "interpreter": Trick(never_interpret, first_run),
    "compiling_ahead": Trick(compile_in_one_process, first_demo),
}
JOBS = {trick.job.__name__: trick.job for trick in TRICKS.values()}
AS_SHIPPED = "as_shipped"


def measure_here(job: str, trick: str) -> None:
    gc.set_threshold(200_000, 20)  # as the command line does
    if trick != AS_SHIPPED:
        TRICKS[trick].switch_off()
    print(json.dumps(JOBS[job]()))


def measure_in_new_process(job: str, trick: str, caches: Path) -> Seconds:
    environment = os.environ | {"NUMBA_CACHE_DIR": str(caches / job / trick)}
    command = [sys.executable, __file__, "--measure", job, trick]
    return json.loads(subprocess.check_output(command, env=environment))


def compare(job: str, tricks: list[str], caches: Path) -> None:
    """Print what each trick gains on one job. The variants take turns, and each one's best time counts."""
    best = {variant: measure_in_new_process(job, variant, caches) for variant in (AS_SHIPPED, *tricks)}
    repeated = [figure for figure in best[AS_SHIPPED] if not figure.startswith("first")]
    for _ in range(WARM_ROUNDS if repeated else 0):
        for variant, least in best.items():
            again = measure_in_new_process(job, variant, caches)
            for figure in repeated:
                least[figure] = min(least[figure], again[figure])
    for trick in tricks:
        for figure, shipped in best[AS_SHIPPED].items():
            without = best[trick][figure]
            times = f"{shipped:9.3g} s, and {without:9.3g} s without"
            print(f"  {trick:22}{figure:28}{times}: {without / shipped:5.2f} times", flush=True)


def main(tricks: tuple[str, ...] = tuple(TRICKS)) -> None:
    with tempfile.TemporaryDirectory() as caches:
        for name, job in JOBS.items():
            if chosen := [trick for trick in tricks if TRICKS[trick].job is job]:
                compare(name, chosen, Path(caches))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure_here(*sys.argv[2:])
    else:
        main(tuple(sys.argv[1:] or TRICKS))
