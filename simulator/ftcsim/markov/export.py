"""The chain as text for other tools: a PRISM model and a Graphviz diagram."""

import re
from collections.abc import Iterator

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
    """A module for each block. Users' names appear only in comments."""
    with naming(model):
        system = build_system(model, model.up, guarded := safe_flags(model))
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
            f"  [] s{at}={source} -> {rate!r} : (s{at}'={target});"
            for source, target, rate in _moves(block.rates)
        ]
        # A loop changes nothing in continuous time, but Storm gives a state with no way out no reward.
        dead_ends = (block.rates.sum(axis=1) == 0).nonzero()[0]
        lines += [*(f"  [] s{at}={state} -> 1 : true;" for state in dead_ends), "endmodule"]
        for name, flag in block.flags.items():
            formulas[name] = f"ok{len(formulas)}"
            states = " | ".join(f"s{at}={state}" for state in flag.nonzero()[0]) or "false"
            lines.append(f"formula {formulas[name]} = {states}; // {_comment(name)}")
    lines += ["", f"formula works = {_formula(system.up, formulas)};", 'label "down" = !works;']
    if guarded:
        lines.append(f'label "unsafe" = !{_formula(all_of(guarded), formulas)};')
    lines += ['rewards "downtime"', "  !works : 1;", "endrewards", ""]
    return "\n".join(lines)


def graphviz(model: Model) -> str:
    """The whole chain where it is small enough to read, or else each block's own."""
    with naming(model):
        system = build_system(model, model.up, guarded := safe_flags(model))
        if sum(block.size for block in system.blocks) > MOST_DRAWN:
            raise too_big(f"more than {MOST_DRAWN:,} states cannot be drawn")
    shading = "down states are shaded" + ", and unsafe ones have a double edge" * bool(guarded)
    lines = [
        "digraph chain {",
        f"  label={_quoted(f'{model.title} (rates per hour; {shading})')};",
    ]
    lines += ["  labelloc=t; rankdir=LR;", '  node [shape=box, style="rounded,filled", fillcolor=white];']
    for at, block in enumerate(_drawn(system, guarded)):
        lines += [f"  subgraph cluster{at} {{", f"    label={_quoted(block.name)};"]
        start = block.start[0]
        for state in range(block.size):
            is_up = block.flags[block.name][state] if block.name in block.flags else True
            style = ("" if is_up else ', fillcolor="#F0B48C"') + (", penwidth=2.5" if start[state] else "")
            if (safe := block.flags.get(is_safe(block.name))) is not None and not safe[state]:
                style += ", peripheries=2"
            lines.append(f"    b{at}s{state} [label={_quoted(block.label(state))}{style}];")
        lines += [
            f'    b{at}s{source} -> b{at}s{target} [label="{rate:.4g}"];'
            for source, target, rate in _moves(block.rates)
        ]
        for test in block.tests:
            for source, target, chance in _moves(test.moves):
                note = f"test every {test.interval:g} h" + f": {chance:.4g}" * (chance < 1)
                lines += [f'    b{at}s{source} -> b{at}s{target} [style=dashed, label="{note}"];'] * (
                    source != target
                )
        lines.append("  }")
    return "\n".join([*lines, "}", ""])


def _drawn(system: System, guarded: list[str]) -> tuple[Block, ...]:
    also = {is_safe("system"): all_of(guarded)} if guarded else None
    try:
        return (joint_block(system, "system", False, MOST_DRAWN_AS_ONE, also),)
    except TooBigError:
        return system.blocks


def _moves(matrix: sparse.csr_array) -> Iterator[tuple[int, int, float]]:
    entries = matrix.tocoo()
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
