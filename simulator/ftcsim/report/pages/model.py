"""The parts of a page that describe a model: its assumptions, its blocks, and its subsystems' shares."""

from collections.abc import Callable, Mapping, Sequence

from ftcsim.report.page import Table
from ftcsim.report.wording import LABELS, number
from ftcsim.results.figures import SubsystemShare
from ftcsim.results.model import BlockOutline, ModelOutline

BLOCK_ASSUMPTIONS = (
    "Every unit is new at time zero, and a repaired unit is as good as new.",
    "Lives and repairs are exponential unless the model says otherwise. Blocks are independent of each "
    "other.",
    "A detected failure leaves service at once, and a spare takes its place at once. A latent one stays "
    "until a proof test.",
    "Units go on failing and being repaired while the system is down. A test takes only its stated duration.",
)
TREE_ASSUMPTIONS = (
    "Basic events are independent, and a common-cause group is expanded into further such events.",
    "The unavailability is the top event's exact probability, with no cut-off. A deviate stands at its mean.",
)
MOST_VALUES = 6  # in one cell

ValuesOf = Callable[[BlockOutline], Sequence[float | None] | None]
"""Gives the distinct values that a block has for one key, or None if that kind of block has no such key."""


def model_assumptions(is_tree: bool) -> list[str]:
    """Return what the figures of a fault tree, or of a model of blocks, take for granted."""
    return list(TREE_ASSUMPTIONS if is_tree else BLOCK_ASSUMPTIONS)


def model_tables(model: ModelOutline) -> list[Table]:
    """Return the tables that show a model as it was read."""
    if "tree" in model:
        tree = model["tree"]
        header = ["Top event", "Basic events", "Deviates"]
        row = [tree["top"], f"{tree['events']:,}", f"{tree['deviates']:,}"]
        return [Table("The tree, as it was read", header, [row], in_terminal=False)]
    tables = []
    if "up" in model:
        tables.append(Table("The system is up while", ["up"], [[model["up"]]], in_terminal=False))
    tables.append(_blocks_table(model["blocks"]))
    return tables


def proof_test_intervals(block: BlockOutline) -> list[float]:
    """Return the intervals of a block's proof tests."""
    if "tests" in block:
        return block["tests"]
    only_one = block.get("proof_test")  # as release 0.1.0 stored it
    return [] if only_one is None else [only_one]


def _blocks_table(blocks: Sequence[BlockOutline]) -> Table:
    columns: dict[str, ValuesOf] = {
        "Failure rate (/h)": lambda block: block.get("failure_rate"),
        "Coverage": lambda block: block.get("coverage"),
    }
    if any(rate > 0 for block in blocks for rate in block.get("safe_rate", [])):
        columns["Safe rate (/h)"] = lambda block: block.get("safe_rate")
    if any(chance > 0 for block in blocks for chance in block.get("probability", [])):
        columns["Failed at start"] = lambda block: block.get("probability")
    columns["Repair (h)"] = lambda block: block.get("repair_time")
    columns["Tests (h)"] = proof_test_intervals
    rows = [
        [block["name"], _needs(block), *(_listed(values_of(block)) for values_of in columns.values())]
        for block in blocks
    ]
    return Table("Blocks, as they were read", ["Block", "Needs", *columns], rows, in_terminal=False)


def _listed(values: Sequence[float | None] | None) -> str:
    if values is None:
        return ""
    if not values:
        return "none"
    shown = [number(value, absent="none") for value in values[:MOST_VALUES]]
    if len(values) > MOST_VALUES:
        shown.append("...")
    return ", ".join(shown)


def _needs(block: BlockOutline) -> str:
    """Return what the system needs of a block."""
    in_up = block.get("in_up", "whole")
    if in_up == "not":
        return "NOT USED by up"
    if in_up == "units":
        return f"those of its {block.get('units')} units that up names"
    if "units" in block:
        whole = f"{block['need']} of {block['units']}"
    else:
        whole = f"a chain of {block['states']} states"
    return f"{whole}, and the units that up names" if in_up == "both" else whole


def shares_table(shares: Mapping[str, Mapping[str, SubsystemShare]]) -> Table:
    """Return a table with a row for each subsystem, and a column for each measure."""

    def cell(part: SubsystemShare) -> str:
        return f"{number(part['alone'], 3)} ({part['share']:.1%})"

    subsystems = next(iter(shares.values()))
    rows = [[name, *(cell(of_measure[name]) for of_measure in shares.values())] for name in subsystems]
    header = ["Subsystem", *(LABELS[measure] for measure in shares)]
    return Table("Each subsystem alone, and its share", header, rows)
