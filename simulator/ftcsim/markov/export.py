"""The chain as text for other tools: a PRISM model and a Graphviz diagram."""

import re
from collections.abc import Iterator

from ftcsim.errors import InputError, TooBigError
from ftcsim.markov.block import Block, System, too_big
from ftcsim.markov.build import build_system
from ftcsim.markov.product import joint_block
from ftcsim.markov.solve import naming
from ftcsim.spec.model import Model
from ftcsim.spec.structure import AtLeast, Not, Structure

MOST_DRAWN_AS_ONE = 40
MOST_DRAWN = 2_000


def prism(model: Model) -> str:
    """A module for each block. Users' names appear only in comments."""
    with naming(model):
        system = build_system(model, model.up)
        if system.is_tested:
            raise InputError(
                "has proof tests, whose fixed times a PRISM chain cannot hold; "
                "remove proof_test, or export with --format dot"
            )
    lines = [f"// {_comment(model.title)}", "// Rates are per hour.", "ctmc"]
    formulas: dict[str, Structure] = {}
    for at, block in enumerate(system.blocks):
        lines += [
            "",
            f"// {_comment(block.name)}",
            f"module block{at}",
            f"  s{at} : [0..{max(block.size - 1, 1)}] init 0;",
        ]
        lines += [f"  // {state}: {_comment(block.label(state))}" for state in range(block.size)]
        lines += [
            f"  [] s{at}={source} -> {rate!r} : (s{at}'={target});" for source, target, rate in _moves(block)
        ]
        # A loop changes nothing in continuous time, but Storm gives a state with no way out no reward.
        dead_ends = (block.rates.sum(axis=1) == 0).nonzero()[0]
        lines += [*(f"  [] s{at}={state} -> 1 : true;" for state in dead_ends), "endmodule"]
        for name, flag in block.flags.items():
            formulas[name] = f"ok{len(formulas)}"
            states = " | ".join(f"s{at}={state}" for state in flag.nonzero()[0]) or "false"
            lines.append(f"formula {formulas[name]} = {states}; // {_comment(name)}")
    lines += ["", f"formula works = {_formula(system.up, formulas)};", 'label "down" = !works;']
    lines += ['rewards "downtime"', "  !works : 1;", "endrewards", ""]
    return "\n".join(lines)


def graphviz(model: Model) -> str:
    """The whole chain where it is small enough to read, or else each block's own."""
    with naming(model):
        system = build_system(model, model.up)
        if sum(block.size for block in system.blocks) > MOST_DRAWN:
            raise too_big(f"more than {MOST_DRAWN:,} states cannot be drawn")
    lines = [
        "digraph chain {",
        f"  label={_quoted(model.title + ' (rates per hour; down states are shaded)')};",
    ]
    lines += ["  labelloc=t; rankdir=LR;", '  node [shape=box, style="rounded,filled", fillcolor=white];']
    for at, block in enumerate(_drawn(system)):
        lines += [f"  subgraph cluster{at} {{", f"    label={_quoted(block.name)};"]
        for state in range(block.size):
            is_up = block.flags[block.name][state] if block.name in block.flags else True
            style = ("" if is_up else ', fillcolor="#F0B48C"') + (", penwidth=2.5" if state == 0 else "")
            lines.append(f"    b{at}s{state} [label={_quoted(block.label(state))}{style}];")
        lines += [
            f'    b{at}s{source} -> b{at}s{target} [label="{rate:.4g}"];'
            for source, target, rate in _moves(block)
        ]
        for test in block.tests:
            jumps = [(source, target) for source, target in enumerate(test.leads_to) if source != target]
            note = f'[style=dashed, label="test every {test.interval:g} h"]'
            lines += [f"    b{at}s{source} -> b{at}s{target} {note};" for source, target in jumps]
        lines.append("  }")
    return "\n".join([*lines, "}", ""])


def _drawn(system: System) -> tuple[Block, ...]:
    try:
        return (joint_block(system, "system", stops_when_down=False, most_states=MOST_DRAWN_AS_ONE),)
    except TooBigError:
        return system.blocks


def _moves(block: Block) -> Iterator[tuple[int, int, float]]:
    entries = block.rates.tocoo()
    return zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)


def _formula(up: Structure, formulas: dict[str, Structure]) -> str:
    if isinstance(up, AtLeast):
        terms = [_formula(term, formulas) for term in up.terms]
        if up.count in (1, len(terms)):
            return "(" + (" | " if up.count == 1 else " & ").join(terms) + ")"
        return "(" + " + ".join(f"({term} ? 1 : 0)" for term in terms) + f" >= {up.count})"
    if isinstance(up, Not):
        return f"(!{_formula(up.term, formulas)})"
    return str(formulas[str(up)])


def _comment(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(text: str) -> str:
    lines = (re.sub(r'["\\]', r"\\\g<0>", _comment(line)).replace("&", "&amp;") for line in text.split("\n"))
    return '"' + "\\n".join(lines) + '"'
