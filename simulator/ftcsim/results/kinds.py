"""The registry of the kinds of result. The check of a stored file and the JSON Schema both follow from it.

To add a kind, enter its type in `ResultData`. mypy then asks for its page in `report/pages/kinds.py`.
"""

from functools import cache
from typing import Annotated

from pydantic import ConfigDict, Discriminator, TypeAdapter

from ftcsim.results.campaign import CampaignData
from ftcsim.results.demo import DemoData
from ftcsim.results.explain import ExplainData
from ftcsim.results.figures import FiguresData
from ftcsim.results.fit import FitData
from ftcsim.results.mission import MissionData
from ftcsim.results.reproduce import ReproduceData
from ftcsim.results.run import RunData
from ftcsim.results.search import SearchData
from ftcsim.results.sweep import SweepData

ResultData = (
    RunData
    | CampaignData
    | SearchData
    | MissionData
    | FiguresData
    | ExplainData
    | SweepData
    | FitData
    | ReproduceData
    | DemoData
)
"""A result of any kind. Its field `kind` tells which."""


@cache
def result_adapter() -> TypeAdapter[ResultData]:
    """Return pydantic's view of the types. It converts nothing: "3" is no number, and 3.0 is no count."""
    config = ConfigDict(strict=True, allow_inf_nan=False)
    return TypeAdapter(Annotated[ResultData, Discriminator("kind")], config=config)
