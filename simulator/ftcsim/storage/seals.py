"""Telling a file that is as ftcsim wrote it from one that holds a user's work."""

import hashlib
import re
import tomllib
from pathlib import Path
from typing import Any

from ftcsim.errors import InputError, Problem

SEAL = "Unless this file is edited, ftcsim may replace it. Checksum:"

# The layouts in which release 0.1.0 exported a chain.
EXPORTS = (
    r"// .*\n// Rates are per hour\.\nctmc\n"
    r"(\n// .*\nmodule block\d+\n  s\d+ : .*;\n(  // \d+: .*\n)*(  \[\] s\d+=\d+ -> \S+ : \S+;\n)*endmodule\n"
    r"(formula ok\d+ = .*\n)*)+"
    r'\nformula works = .*;\nlabel "down" = !works;\nrewards "downtime"\n  !works : 1;\nendrewards\n',
    r'digraph chain \{\n  label=".*are shaded\)";\n  labelloc=t; rankdir=LR;\n  node \[.*fillcolor=white\];\n'
    r'(  subgraph cluster\d+ \{\n    label=".*";\n(    b\d+s\d+ .*\];\n)*  \}\n)+\}\n',
)


def checksum(content: bytes) -> str:
    """Line ends do not count, as version control changes them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def sealed(text: str, comment: str) -> str:
    """With a last line by which any edit shows."""
    text = text.removesuffix("\n") + "\n"
    return f"{text}{comment} {SEAL} {checksum(text.encode(errors='replace'))}\n"


def is_sealed(content: bytes) -> bool:
    *lines, last = content.splitlines(keepends=True) or [b""]
    return last.partition(b" ")[2].rstrip() == f"{SEAL} {checksum(b''.join(lines))}".encode()


def is_empty(path: Path) -> bool:
    """Or absent. A folder in its place is refused by the writing."""
    return not path.is_file() or path.stat().st_size == 0


def users_work(*paths: Path) -> InputError:
    message = (
        "was not written by ftcsim, or has been edited; choose another place, or add --force to replace it"
    )
    return InputError(*(Problem(message, str(path)) for path in paths))


def check_replaceable(path: Path) -> None:
    content = path.read_bytes() if path.is_file() else b""
    if content.strip() and not (is_sealed(content) or _is_from_0_1_0(content)):
        raise users_work(path)


def _is_from_0_1_0(content: bytes) -> bool:
    """That release sealed nothing, so a file must have its layout, and agree with itself."""
    import tomli_w

    try:
        text = content.decode().replace("\r\n", "\n")
        if any(re.fullmatch(layout, text) for layout in EXPORTS):
            return True
        data = tomllib.loads(text)
        preamble = re.match(
            r"# Written by `ftcsim campaign`\. .*recovered\.\n# It holds .*uncertainty\.\n", text
        )
        if preamble:
            return text == preamble[0] + tomli_w.dumps(data) and _is_measured_model(data)
        is_trial = re.search(r": trial \d+$", data["title"]) and list(data["expect"]) == ["outcome"]
        return bool(is_trial) and text == tomli_w.dumps(data)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        return False


def _is_measured_model(data: dict[str, Any]) -> bool:
    def as_written(group: dict[str, Any]) -> bool:
        rates, times = (
            group["failure_rate"],
            [group.get(key, "1.0 h") for key in ("repair_time", "proof_test")],
        )
        return (
            set(group)
            <= {
                "units",
                "need",
                "failure_rate",
                "coverage",
                "standby_rate",
                "bypass",
                "repair_time",
                "proof_test",
            }
            and rates == group.get("standby_rate", rates) == [f"{float(rate[:-2]):.12g}/h" for rate in rates]
            and group["units"] == len(rates)
            and all(each == 0 or each in data["measured"] for each in group["coverage"])
            and all(time == f"{float(time[:-2])!r} h" for time in [*times, data["mission"]])
        )

    return (
        set(data) <= {"format", "title", "mission", "up", "parameters", "measured", "groups", "chains"}
        and data["title"].endswith(": measured coverage")
        and data["parameters"] == {name: count / trials for name, (count, trials) in data["measured"].items()}
        and all(map(as_written, data["groups"].values()))
    )
