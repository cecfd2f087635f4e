"""The scenarios that the live page offers, and the warm-up that readies the engine for them."""

import json
from functools import partial

from ftcsim.api.files import bundled
from ftcsim.live.session import Offer, Session
from ftcsim.loop.scenario.scenario import Scenario, read_scenario
from ftcsim.spec.bundled import files

GIVEN = "given"  # the name of the scenario of the command line


def offers(given: Scenario | None) -> dict[str, Offer]:
    """Return the scenario that was given, if one was, and then the bundled ones."""
    found = {GIVEN: Offer(given.name, lambda: given)} if given else {}
    paths = files("scenario")
    for each in bundled():
        if each["kind"] == "scenario":
            # By its path, for a file in the working folder may have the same name.
            found[each["name"]] = Offer(each["title"], partial(read_scenario, paths[each["name"]]))
    return found


def warm_up() -> None:
    """Do all that a presenter can, once, so that no click has to wait for the compiler."""
    session = Session(offers(read_scenario({"controller": "simplex"})))
    for request in (
        {"do": "start", "scenario": GIVEN},
        {"do": "inject", "target": "cpu.A", "kind": "stuck"},
        {"do": "step", "key": "load", "value": 0.1},
        {"do": "repair", "target": "cpu.A"},
    ):
        session.answer(json.dumps(request))
