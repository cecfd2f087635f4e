"""Recognising the files of release 0.1.0, which sealed nothing.

Such a file counts as unedited if it has exactly the layout that the release wrote, and agrees with itself.
"""

import re
import tomllib
from typing import Any

PRISM_EXPORT = (
    r"// .*\n// Rates are per hour\.\nctmc\n"
    r"("  # a module for each block
    r"\n// .*\nmodule block\d+\n  s\d+ : .*;\n"
    r"(  // \d+: .*\n)*"  # its states
    r"(  \[\] s\d+=\d+ -> \S+ : \S+;\n)*"  # its transitions
    r"endmodule\n(formula ok\d+ = .*\n)*"
    r")+"
    r'\nformula works = .*;\nlabel "down" = !works;\nrewards "downtime"\n  !works : 1;\nendrewards\n'
)
GRAPHVIZ_EXPORT = (
    r'digraph chain \{\n  label=".*are shaded\)";\n  labelloc=t; rankdir=LR;\n  node \[.*fillcolor=white\];\n'
    r'(  subgraph cluster\d+ \{\n    label=".*";\n(    b\d+s\d+ .*\];\n)*  \}\n)+'  # a cluster for each block
    r"\}\n"
)
MEASURED_MODEL_PREAMBLE = r"# Written by `ftcsim campaign`\. .*recovered\.\n# It holds .*uncertainty\.\n"
MODEL_KEYS = {"format", "title", "mission", "up", "parameters", "measured", "groups", "chains"}
GROUP_KEYS = {
    "units",
    "need",
    "failure_rate",
    "coverage",
    "standby_rate",
    "bypass",
    "repair_time",
    "proof_test",
}
# What looking into a user's own file may raise.
MISFIT = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


def is_unedited_output(content: bytes) -> bool:
    """Return whether a file is an export, a measured model or a saved trial, just as 0.1.0 wrote it."""
    try:
        text = content.decode().replace("\r\n", "\n")
        if re.fullmatch(PRISM_EXPORT, text) or re.fullmatch(GRAPHVIZ_EXPORT, text):
            return True
        data = tomllib.loads(text)
        if preamble := re.match(MEASURED_MODEL_PREAMBLE, text):
            return text == preamble.group() + _as_toml(data) and _is_measured_model(data)
        return _is_saved_trial(data) and text == _as_toml(data)
    except MISFIT:
        return False


def _as_toml(data: dict[str, Any]) -> str:
    """Return the text that the release wrote for this data. A user's comment or spacing differs from it."""
    import tomli_w

    return tomli_w.dumps(data)


def _is_saved_trial(data: dict[str, Any]) -> bool:
    has_trial_title = re.search(r": trial \d+$", data["title"]) is not None
    return has_trial_title and list(data["expect"]) == ["outcome"]


def _is_measured_model(model: dict[str, Any]) -> bool:
    coverages = {name: count / trials for name, (count, trials) in model["measured"].items()}
    return (
        set(model) <= MODEL_KEYS
        and model["title"].endswith(": measured coverage")
        and model["parameters"] == coverages
        and all(_is_measured_group(group, model) for group in model["groups"].values())
    )


def _is_measured_group(group: dict[str, Any], model: dict[str, Any]) -> bool:
    rates = group["failure_rate"]
    times = [group[key] for key in ("repair_time", "proof_test") if key in group]
    return (
        set(group) <= GROUP_KEYS
        and isinstance(rates, list)
        and group["units"] == len(rates)
        and group.get("standby_rate", rates) == rates
        and all(map(_is_written_rate, rates))
        and all(map(_is_written_time, [*times, model["mission"]]))
        and all(coverage == 0 or coverage in model["measured"] for coverage in group["coverage"])
    )


def _is_written_rate(rate: str) -> bool:
    per_hour = float(rate.removesuffix("/h"))
    return rate == f"{per_hour:.12g}/h"


def _is_written_time(time: str) -> bool:
    hours = float(time.removesuffix(" h"))
    return time == f"{hours!r} h"
