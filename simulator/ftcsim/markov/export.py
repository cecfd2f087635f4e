"""The chain as text for other tools: a PRISM model and a Graphviz diagram."""

import re
from collections.abc import Iterator, Mapping

from scipy import sparse

from ftcsim.errors import InputError, TooBigError
from ftcsim.markov.block import Block, System, is_safe, too_big
from ftcsim.markov.build import build_system
from ftcsim.markov.product import joint_block
from ftcsim.markov.safety import safe_flags
from ftcsim.markov.solve import naming
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.structure import AtLeast, Not, Structure, all_of

MOST_DRAWN_AS_ONE = 40
MOST_DRAWN = 2_000


def prism(model: Model) -> str:
    """Return the model in PRISM's language, with a module for each block.

    The user's names appear only in comments, so that none can clash with the language.
    """
    safety_flags = safe_flags(model)
    with naming(model):
        system = build_system(model, model.up, also=safety_flags)
        _check_fits_prism(system)
    lines = [f"// {_printable(model.title)}", "// Rates are per hour.", "ctmc"]
    formulas: dict[str, str] = {}  # PRISM's name for each flag
    for number, block in enumerate(system.blocks):
        lines += _prism_module(number, block)
        for name, flag in block.flags.items():
            formulas[name] = f"ok{len(formulas)}"
            states = " | ".join(f"s{number}={state}" for state in flag.nonzero()[0]) or "false"
            lines.append(f"formula {formulas[name]} = {states}; // {_printable(name)}")
    lines += ["", f"formula works = {_prism_formula(system.up, formulas)};", 'label "down" = !works;']
    if safety_flags:
        lines.append(f'label "unsafe" = !{_prism_formula(all_of(safety_flags), formulas)};')
    lines += ['rewards "downtime"', "  !works : 1;", "endrewards", ""]
    return "\n".join(lines)


def _check_fits_prism(system: System) -> None:
    if system.is_tested:
        raise InputError(
            "has proof tests, whose fixed times a PRISM chain cannot hold; "
            "remove them, or export with --format dot"
        )
    if any(block.start[0, 0] < 1 for block in system.blocks):
        raise InputError(
            "has units that may be failed from the start, but a PRISM chain starts in one state; "
            "remove probability, or export with --format dot"
        )


def _prism_module(number: int, block: Block) -> Iterator[str]:
    variable = f"s{number}"
    yield ""
    yield f"// {_printable(block.name)}"
    yield f"module block{number}"
    yield f"  {variable} : [0..{max(block.size - 1, 1)}] init 0;"
    for state in range(block.size):
        yield f"  // {state}: {_printable(block.label(state))}"
    for source, target, rate in _entries(block.rates):
        yield f"  [] {variable}={source} -> {rate!r} : ({variable}'={target});"
    # A loop changes nothing in continuous time, but Storm gives a state with no way out no reward.
    for dead_end in (block.rates.sum(axis=1) == 0).nonzero()[0]:
        yield f"  [] {variable}={dead_end} -> 1 : true;"
    yield "endmodule"


def _prism_formula(up: Structure, formulas: Mapping[str, str]) -> str:
    if isinstance(up, Not):
        return f"(!{_prism_formula(up.term, formulas)})"
    if not isinstance(up, AtLeast):
        return formulas[str(up)]
    terms = [_prism_formula(term, formulas) for term in up.terms]
    if up.count == 1:
        return f"({' | '.join(terms)})"
    if up.count == len(terms):
        return f"({' & '.join(terms)})"
    holding = " + ".join(f"({term} ? 1 : 0)" for term in terms)
    return f"({holding} >= {up.count})"


def graphviz(model: Model) -> str:
    """Return a Graphviz diagram of the whole chain if that is small enough to read, or else of each block."""
    safety_flags = safe_flags(model)
    with naming(model):
        system = build_system(model, model.up, also=safety_flags)
        if sum(block.size for block in system.blocks) > MOST_DRAWN:
            raise too_big(f"more than {MOST_DRAWN:,} states cannot be drawn")
    legend = "rates per hour; down states are shaded"
    if safety_flags:
        legend += ", and unsafe ones have a double edge"
    title = f"{model.title} ({legend})"
    lines = [
        "digraph chain {",
        f"  label={_quoted(title)};",
        "  labelloc=t; rankdir=LR;",
        '  node [shape=box, style="rounded,filled", fillcolor=white];',
    ]
    for number, block in enumerate(_blocks_to_draw(system, safety_flags)):
        lines += _cluster(number, block)
    return "\n".join([*lines, "}", ""])


def _blocks_to_draw(system: System, safety_flags: list[str]) -> tuple[Block, ...]:
    also = {is_safe("system"): all_of(safety_flags)} if safety_flags else None
    try:
        whole = joint_block(system, "system", stops_when_down=False, most_states=MOST_DRAWN_AS_ONE, also=also)
    except TooBigError:
        return system.blocks
    return (whole,)


def _cluster(number: int, block: Block) -> Iterator[str]:
    """Yield the lines that draw one block: its states, its transitions, and the moves of its tests."""
    prefix = f"b{number}s"
    yield f"  subgraph cluster{number} {{"
    yield f"    label={_quoted(block.name)};"
    for state in range(block.size):
        yield f"    {prefix}{state} [{', '.join(_state_attributes(block, state))}];"
    for source, target, rate in _entries(block.rates):
        yield f'    {prefix}{source} -> {prefix}{target} [label="{rate:.4g}"];'
    for test in block.tests:
        for source, target, chance in _entries(test.moves):
            if source == target:
                continue
            label = f"test every {test.interval:g} h"
            if chance < 1:
                label += f": {chance:.4g}"
            yield f'    {prefix}{source} -> {prefix}{target} [style=dashed, label="{label}"];'
    yield "  }"


def _state_attributes(block: Block, state: int) -> Iterator[str]:
    def is_false(flag: str) -> bool:
        return flag in block.flags and not block.flags[flag][state]

    yield f"label={_quoted(block.label(state))}"
    if is_false(block.name):
        yield 'fillcolor="#F0B48C"'
    if block.start[0, state] != 0:
        yield "penwidth=2.5"
    if is_false(is_safe(block.name)):
        yield "peripheries=2"


def _entries(matrix: sparse.csr_array) -> Iterator[tuple[int, int, float]]:
    """Return the row, the column and the value of each entry."""
    entries = matrix.tocoo()
    return zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)


def _printable(text: str) -> str:
    """Return the text on one line, with a space for each character that cannot be printed."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(text: str) -> str:
    """Return the text as a Graphviz string, which keeps its line breaks."""
    lines = []
    for line in text.split("\n"):
        escaped = re.sub(r'["\\]', r"\\\g<0>", _printable(line))
        lines.append(escaped.replace("&", "&amp;"))
    return '"' + "\\n".join(lines) + '"'
