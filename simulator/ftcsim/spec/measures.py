"""The figures that can be asked of a model."""

from collections.abc import Iterable

from ftcsim.spec.fields import pick

MEANINGS = {
    "unreliability": "Down at some time in [0, t]",
    "reliability": "Never down in [0, t]",
    "unavailability": "Down at t",
    "availability": "Up at t",
    "mean_unavailability": "Share of [0, t] spent down (PFDavg)",
    "failure_frequency_per_h": "Changes from up to down in [0, t], per hour",
    "unsafety": "The first down in [0, t] was unsafe, or an unsafe state was entered",
    "safety": "Nothing unsafe happened in [0, t]",
    "mttf_h": "Mean time to the first down, in hours",
    "steady_unavailability": "Long-run share of time down",
}
COMPLEMENTS = {"reliability": "unreliability", "availability": "unavailability", "safety": "unsafety"}
LONG_RUN = ("mttf_h", "steady_unavailability")
CURVES = ("unreliability", "unavailability")
CURVE_POINTS = 50
ALIASES = {"mttf": "mttf_h", "pfdavg": "mean_unavailability", "pfh": "failure_frequency_per_h"}


def measure_named(name: str) -> str:
    return ALIASES.get(name.strip().lower()) or pick(name, MEANINGS, "a measure")


def chosen(names: Iterable[str] | str | None) -> tuple[str, ...]:
    """The measures asked for, in the standard order. None asked means all."""
    wanted = {measure_named(name) for name in ([names] if isinstance(names, str) else names or MEANINGS)}
    return tuple(name for name in MEANINGS if name in wanted)
