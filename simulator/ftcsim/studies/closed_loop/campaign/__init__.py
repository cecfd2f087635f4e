"""A fault campaign as a result: outcomes, coverage, latency, the FMEA table and the worst trials."""

from ftcsim.studies.closed_loop.campaign.study import DEFAULT_TRIALS, campaign
from ftcsim.studies.closed_loop.random_faults import CAUTION, opening, undecided_warnings

__all__ = ["CAUTION", "DEFAULT_TRIALS", "campaign", "opening", "undecided_warnings"]
