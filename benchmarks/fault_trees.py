"""The Aralia fault trees from their files, start-up apart, beside SCRAM; and the diagrams beside OxiDD"""

import csv
import os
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


def with_scram(path: Path) -> tuple[float, float]:
    """CPU seconds and the probability. Its cut sets are limited to one event, so it writes no long list."""
    with tempfile.TemporaryDirectory() as folder:
        report, before = Path(folder, "report.xml"), resource.getrusage(resource.RUSAGE_CHILDREN)
        options = ["--probability", "true", "--ccf", "true", "--limit-order", "1", "-o", str(report)]
        subprocess.run(["scram", *options, str(path)], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        found = ElementTree.parse(report).find(".//sum-of-products").get("probability")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, float(found)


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
    if not os.environ.get("FTCSIM_REFERENCE") or not shutil.which("scram"):
        print("  needs FTCSIM_REFERENCE and Debian's scram, and is left out")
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
