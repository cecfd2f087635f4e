"""The figures that can be asked of a model."""

from collections.abc import Iterable

from ftcsim.spec.reading.fields import pick

MEANINGS = {
    "unreliability": "Down at some time in [0, t]",
    "reliability": "Never down in [0, t]",
    "unavailability": "Down at t",
    "availability": "Up at t",
    "mean_unavailability": "Share of [0, t] spent down (PFDavg)",
    "failure_frequency_per_h": "Changes from up to down in [0, t], per hour",
    "risk_reduction_factor": "1 over PFDavg",
    "pfh_per_h": "Dangerous failures for each hour spent up in [0, t] (PFH)",
    "spurious_trip_rate_per_h": "Trips for each hour of operation in [0, t]",
    "unsafety": "The first down in [0, t] was unsafe, or an unsafe state was entered",
    "safety": "Nothing unsafe happened in [0, t]",
    "mttf_h": "Mean time to the first down, in hours",
    "steady_unavailability": "Long-run share of time down",
    "hazard_frequency_per_h": "Outages that reach any hazard, for each hour spent up in [0, t]",
    "failure_on_demand": "Share of the demands in [0, t] that the protection failed",
}
HAZARD_FREQUENCY = "hazard_frequency_per_h"
FAILURE_ON_DEMAND = "failure_on_demand"
COUNTED = (HAZARD_FREQUENCY, FAILURE_ON_DEMAND)  # from states that a model's chain lists
# Each of these is 1 minus another measure, or 1 over it.
COMPLEMENTS = {"reliability": "unreliability", "availability": "unavailability", "safety": "unsafety"}
RECIPROCALS = {"risk_reduction_factor": "mean_unavailability"}
HIGHER_IS_BETTER = (*COMPLEMENTS, *RECIPROCALS, "mttf_h")
AVERAGES = (  # over [0, t]
    "mean_unavailability",
    "failure_frequency_per_h",
    "risk_reduction_factor",
    "pfh_per_h",
    "spurious_trip_rate_per_h",
    *COUNTED,
)
LONG_RUN = ("mttf_h", "steady_unavailability")  # these do not depend on t
PRECISE_BY_DEFAULT = ("unreliability", "mean_unavailability")
CURVES = ("unreliability", "unavailability")  # these are plotted against time
CURVE_POINTS = 50
ALIASES = {
    "mttf": "mttf_h",
    "pfdavg": "mean_unavailability",
    "pfh": "pfh_per_h",
    "rrf": "risk_reduction_factor",
}


def measure_named(name: str) -> str:
    """Return the standard name of a measure, from an alias or any spelling."""
    return ALIASES.get(name.strip().lower()) or pick(name, MEANINGS, "a measure")


def chosen(names: Iterable[str] | str | None) -> tuple[str, ...]:
    """Return the measures asked for, in the standard order. To ask for none is to ask for all."""
    listed = [names] if isinstance(names, str) else list(names or MEANINGS)
    wanted = {measure_named(name) for name in listed}
    if any(name.strip().lower() == "pfh" for name in listed):  # programs look for it under this name too
        wanted.add("failure_frequency_per_h")
    return tuple(name for name in MEANINGS if name in wanted)
