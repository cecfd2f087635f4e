"""A mean over many tests, and the Aralia fault trees, beside SCRAM; and the diagrams beside OxiDD"""

import csv
import os
import random
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

import ftcsim
from ftcsim.trees import diagram, kernels
from ftcsim.trees.builder import DiagramBuilder
from ftcsim.trees.program import program_of
from timing import best_of, has, require


def run_scram(path: Path, *options: str) -> tuple[float, ElementTree.ElementTree]:
    """CPU seconds and the report. Its cut sets are limited to one event, so it writes no long list."""
    with tempfile.TemporaryDirectory() as folder:
        report, before = Path(folder, "report.xml"), resource.getrusage(resource.RUSAGE_CHILDREN)
        usual = ["--probability", "true", "--ccf", "true", "--limit-order", "1", "-o", str(report)]
        subprocess.run(["scram", *usual, *options, str(path)], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, ElementTree.parse(report)


def with_scram(path: Path) -> tuple[float, float]:
    """CPU seconds and the probability."""
    seconds, report = run_scram(path)
    return seconds, float(report.find(".//sum-of-products").get("probability"))


def tested_pairs(pairs: int) -> str:
    """A tree that fails with any pair. One unit is tested monthly and one quarterly, each on its own day."""
    rng = random.Random(1)
    gates = events = ""
    for pair in range(pairs):
        gates += f'<and><basic-event name="a{pair}"/><basic-event name="b{pair}"/></and>'
        for unit, interval in (("a", 720), ("b", 2190)):
            rate = rng.uniform(1e-6, 2e-6)  # so that no two units share the work of one law
            first = 24 * rng.randint(1, interval // 24)
            numbers = "".join(f'<float value="{each}"/>' for each in (rate, 0.05, interval, first))
            law = f"<periodic-test>{numbers}<system-mission-time/></periodic-test>"
            events += f'<define-basic-event name="{unit}{pair}">{law}</define-basic-event>'
    top = f'<define-gate name="top"><or>{gates}</or></define-gate>'
    return f'<opsa-mef><define-fault-tree name="pairs">{top}{events}</define-fault-tree></opsa-mef>'


def mean_over_many_tests() -> None:
    """PFDavg over a year. Ours includes its band, for which it goes on to 2.5 years."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pairs.xml")
        path.write_text(tested_pairs(150))

        def mean() -> float:
            diagram._build.cache_clear()
            return ftcsim.analyze(path, measures="pfdavg").measures["mean_unavailability"].exact

        ours = theirs = float("inf")
        for _ in range(4):
            seconds, value = best_of(1, {"ftcsim": mean})["ftcsim"]
            peer_seconds, report = run_scram(path, "--sil", "true", "--time-step", "1")
            ours, theirs = min(ours, seconds), min(theirs, peer_seconds)
    gap = abs(float(report.find(".//safety-integrity-levels").get("PFD-avg")) / value - 1)
    require(gap < 1e-3, f"the mean over many tests is {value}, and SCRAM's differs by {gap:.1e} of it")
    print(
        f"  A mean over 300 tested units: ftcsim {ours:.2f} s, SCRAM {theirs:.2f} s in steps of 1 h, "
        f"ratio {theirs / ours:.2f}; they differ by {gap:.0e} of it"
    )


def with_ftcsim(path: Path) -> float:
    diagram._build.cache_clear()
    return ftcsim.analyze(path, measures="unavailability").measures["unavailability"].exact


def beside_oxidd(path: Path) -> tuple[float, float, float]:
    """The same operations in the same order of events: ours, then OxiDD's, and its walk for a probability."""
    from oxidd.bcdd import BCDDManager

    logic = ftcsim.load_model(path).tree.logic
    order = diagram.diagram_of(logic).order
    lines, last_use = program_of(logic, order)
    began = time.process_time()
    builder = DiagramBuilder(kernels.run, lines, last_use, len(order))
    require(builder.finish(10**9), f"{path.name} was not built")
    builder.extract(line=-1)
    middle = time.process_time()
    manager = BCDDManager(2**25, 2**20, 1)
    manager.add_vars(len(order))
    results = [manager.false(), manager.true()]
    for operation, first, second in lines[2:].tolist():
        name = {kernels.AND: "__and__", kernels.OR: "__or__", kernels.XOR: "__xor__"}.get(operation)
        results.append(getattr(results[first], name)(results[second]) if name else manager.var(first))
    built, seen, waiting = time.process_time(), set(), [results[-1]]
    while waiting:  # it has no weighted count, so every node must pass through Python
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += node.cofactors() or ()
    return middle - began, built - middle, time.process_time() - built


def main() -> None:
    if not shutil.which("scram"):
        print("  needs Debian's scram, and is left out")
        return
    mean_over_many_tests()
    if not os.environ.get("FTCSIM_REFERENCE"):
        print("  the Aralia trees need FTCSIM_REFERENCE, and are left out")
        return
    folder = Path(os.environ["FTCSIM_REFERENCE"], "fault_trees")
    rows = [
        row
        for row in csv.DictReader((folder / "expected.csv").read_text().splitlines())
        if row["probability"]
    ]
    with_ftcsim(folder / "baobab1.xml")
    start_up = min(with_scram(folder / "SmallTree.xml")[0] for _ in range(3))
    ours = theirs = 0.0
    has_oxidd, builds = has("oxidd"), []
    for row in rows:
        path = folder / f"{row['tree']}.xml"
        seconds, value = best_of(1, {"ftcsim": lambda path=path: with_ftcsim(path)})["ftcsim"]
        peer_seconds, peer_value = with_scram(path)
        for other in (peer_value, float(row["probability"])):
            require(abs(other / value - 1) < 1e-5, f"{path.name} gives {value}, not {other}")
        ours, theirs = ours + seconds, theirs + max(peer_seconds - start_up, 0.0)
        builds += [beside_oxidd(path)] if has_oxidd else []
        if max(seconds, peer_seconds) > 0.5:
            print(f"  {row['tree']:10} ftcsim {seconds:.2f} s, SCRAM {peer_seconds:.2f} s", flush=True)
    print(f"  {len(rows)} trees: ftcsim {ours:.1f} s, SCRAM {theirs:.1f} s, ratio {theirs / ours:.2f}")
    if builds:
        own, built, walked = map(sum, zip(*builds, strict=True))
        print(
            f"  The diagrams alone: ftcsim {own:.1f} s; OxiDD {built:.1f} s, and {walked:.1f} s to walk them"
        )
