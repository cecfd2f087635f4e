"""The published studies, recomputed from the bundled files by the engines that users' files get."""

from ftcsim.execution import progress
from ftcsim.execution.runner import Runner
from ftcsim.results.reproduce import ReproduceFindings
from ftcsim.spec.reading.fields import pick
from ftcsim.studies.reproduce import demand_setter, dual, governor, heated_tank, protection, software
from ftcsim.studies.reproduce.desk import Desk

STUDIES = {
    "dual": dual.reproduce,
    "governor": governor.reproduce,
    "protection": protection.reproduce,
    "mds": demand_setter.reproduce,
    "software": software.reproduce,
    "heated_tank": heated_tank.reproduce,
}


def reproduce(study: str | None, trials: int, seed: int, runner: Runner) -> ReproduceFindings:
    """Recompute one study by its name, or all of them."""
    names = [pick(study, STUDIES, "a study")] if study else list(STUDIES)
    studies = {}
    for name in names:
        progress.current().step(f"Reproducing: {name}")
        desk = Desk(name, trials, seed, runner)
        STUDIES[name](desk)
        studies[name] = desk.findings()
    statuses = [row["status"] for each in studies.values() for row in each["rows"]]
    return ReproduceFindings(
        seed=seed, trials=trials, unexplained=statuses.count("unexplained"), studies=studies, notes=[]
    )
