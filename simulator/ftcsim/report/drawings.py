"""The modules of `plots`, each imported when it is first used.

matplotlib takes half a second to import, and a page that is only printed does not need it. So a page says
`Plot(name, caption, lambda: drawings.charts.draw(chart))`, which mypy checks, and which imports nothing yet.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ftcsim.report.plots import campaign as campaign
    from ftcsim.report.plots import chain as chain
    from ftcsim.report.plots import charts as charts
    from ftcsim.report.plots import comparison as comparison
    from ftcsim.report.plots import run as run
else:

    def __getattr__(name):
        if name.startswith("_"):
            raise AttributeError(name)
        return import_module(f"ftcsim.report.plots.{name}")
