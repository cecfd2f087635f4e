"""The result of `demo`: several results in one."""

from typing import Annotated, Literal

from pydantic import Discriminator

from ftcsim.results.campaign import CampaignData
from ftcsim.results.common import Heading
from ftcsim.results.figures import FiguresData
from ftcsim.results.mission import MissionData
from ftcsim.results.run import RunData

DemoPart = Annotated[RunData | FiguresData | CampaignData | MissionData, Discriminator("kind")]


class DemoData(Heading):
    """The result of `demo`."""

    kind: Literal["demo"]
    """The kind of result."""
    seed: int
    """The seed of the simulations."""
    parts: list[DemoPart]
    """The whole result of each study, in the order in which they are shown."""
