"""The published studies, recomputed from the bundled files by the engines that users' files get."""

from ftcsim.execution import progress
from ftcsim.execution.runner import Runner
from ftcsim.spec.reading.fields import pick
from ftcsim.studies.reproduce import demand_setter, dual, governor, heated_tank, protection, software
from ftcsim.studies.reproduce.desk import Desk
from ftcsim.studies.result import Data

STUDIES = {
    "dual": dual.reproduce,
    "governor": governor.reproduce,
    "protection": protection.reproduce,
    "mds": demand_setter.reproduce,
    "software": software.reproduce,
    "heated_tank": heated_tank.reproduce,
}


def reproduce(study: str | None, trials: int, seed: int, runner: Runner) -> Data:
    studies = {}
    for name in [pick(study, STUDIES, "a study")] if study else STUDIES:
        progress.current().step(f"Reproducing: {name}")
        desk = Desk(name, trials, seed, runner)
        STUDIES[name](desk)
        studies[name] = {key: desk.printed[key] for key in ("title", "citation")} | {
            "rows": desk.rows,
            "charts": desk.charts,
        }
    unexplained = sum(row["status"] == "unexplained" for each in studies.values() for row in each["rows"])
    return {"seed": seed, "trials": trials, "unexplained": unexplained, "studies": studies}
