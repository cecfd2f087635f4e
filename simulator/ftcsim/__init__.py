"""Fault-tolerant controller simulator. The names listed here are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING

from ftcsim.errors import InputError as InputError
from ftcsim.errors import TooBigError as TooBigError
from ftcsim.version import __version__ as __version__

if TYPE_CHECKING:
    from ftcsim.api.closed_loop import campaign as campaign
    from ftcsim.api.closed_loop import mission as mission
    from ftcsim.api.closed_loop import replay as replay
    from ftcsim.api.closed_loop import run as run
    from ftcsim.api.closed_loop import search as search
    from ftcsim.api.files import Model as Model
    from ftcsim.api.files import Scenario as Scenario
    from ftcsim.api.files import bundled as bundled
    from ftcsim.api.files import load_model as load_model
    from ftcsim.api.files import load_result as load_result
    from ftcsim.api.files import load_scenario as load_scenario
    from ftcsim.api.files import new as new
    from ftcsim.api.files import schema as schema
    from ftcsim.api.records import Coverage as Coverage
    from ftcsim.api.records import Event as Event
    from ftcsim.api.records import FailureMode as FailureMode
    from ftcsim.api.records import Hazard as Hazard
    from ftcsim.api.records import Measure as Measure
    from ftcsim.api.records import Share as Share
    from ftcsim.api.records import Trial as Trial
    from ftcsim.api.reliability import analyze as analyze
    from ftcsim.api.reliability import estimate as estimate
    from ftcsim.api.reliability import explain as explain
    from ftcsim.api.reliability import export as export
    from ftcsim.api.reliability import validate as validate
    from ftcsim.api.results import CampaignResult as CampaignResult
    from ftcsim.api.results import FitResult as FitResult
    from ftcsim.api.results import MeasuresResult as MeasuresResult
    from ftcsim.api.results import Result as Result
    from ftcsim.api.results import RunResult as RunResult
    from ftcsim.api.results import SweepResult as SweepResult
    from ftcsim.api.simulation import Simulation as Simulation
    from ftcsim.api.studies import demo as demo
    from ftcsim.api.studies import fit as fit
    from ftcsim.api.studies import reproduce as reproduce
    from ftcsim.api.studies import sweep as sweep

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    name: module
    for module, names in {
        "closed_loop": "run campaign replay mission search",
        "simulation": "Simulation",
        "reliability": "analyze estimate validate explain export",
        "studies": "sweep fit reproduce demo",
        "files": "load_model load_scenario load_result bundled new schema Model Scenario",
        "results": "Result RunResult MeasuresResult CampaignResult SweepResult FitResult",
        "records": "Measure Event Hazard Share Coverage FailureMode Trial",
    }.items()
    for name in names.split()
}

if not TYPE_CHECKING:
    __all__ = ["InputError", "TooBigError", *_HOMES]

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'ftcsim' has no attribute '{name}'")
        return getattr(import_module(f"ftcsim.api.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
