"""What must hold of any system in service: seeded, over random plants, architectures and fault mixes."""

import pytest

import ftcsim
from ftcsim.execution.runner import Runner
from ftcsim.loop.drivers.mission.splitting import Splitting
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.studies.closed_loop.chain.measurement import measure_chain
from ftcsim.studies.closed_loop.mission.estimates import Estimates
from ftcsim.studies.closed_loop.mission.job import MissionJob
from systems import system

pytestmark = pytest.mark.slow

ALPHA = 1e-3  # for each interval, so that all of them together hardly ever fail by chance
MEASURES = ("unreliability", "unsafety", "hazard_frequency_per_h", "failure_on_demand")


def in_service(seed, stops=0.5):
    """A mission of 2,000 holds, in which demands last for 2% of the time, and overlap now and then."""
    table = system(seed)
    hold_h = 500 * ftcsim.load_scenario(table).sample_time / 3600
    hours = 2000 * hold_h
    processor = "mlc" if table["controller"] == "dual" else "cpu"
    response = f"{10 * ftcsim.load_scenario(table).sample_time} s"
    table["protection"] = {"trip_above": 1.3, "trip_to": -1, "channels": 1 + seed % 2, "need": 1 + seed % 2}
    table["protection"]["response_time"] = response
    table["hazards"] = {"high": "process > 1.45"}
    table["random_faults"] = {
        "kinds": {"halt": 1, "stuck": 1},
        "rates": {processor: f"{stops / hours}/h", "bp": f"{0.5 / hours}/h"},
    }
    table["mission"] = {
        "time": f"{hours} h",
        "hold": f"{hold_h} h",
        "repair_time": f"{hours / 200} h",
        "proof_test": f"{hours / 2} h",
        "load_change_rate": f"{40 / hours}/h",
        "load_change": -0.1,
        "overspeed_rate": f"{0.3 / hours}/h",
    }
    return table


def estimates(table, trials, splitting=None):
    scenario = ftcsim.load_scenario(table)
    job = MissionJob(fault_mix(scenario, needs_rates=True), scenario.mission.time, 1, splitting=splitting)
    return Estimates(job, job(0, trials))


def overlap(one, other):
    return one.low <= other.high and other.low <= one.high


@pytest.mark.parametrize("seed", range(5))
def test_splitting_and_the_chain_agree_with_plain_missions(seed):
    plain = estimates(in_service(seed), 2500)
    branching = estimates(in_service(seed), 400, Splitting(least_weight=0.01, late_hours=0.0))
    chain = measure_chain(plain.job.mix, plain.job.hours, 1, 0.25, Runner())
    for name in MEASURES:
        seen = plain.interval(name, ALPHA)
        assert plain.hits(name) >= 10, name  # or else an agreement would mean little
        assert overlap(seen, branching.interval(name, ALPHA)), name
        assert overlap(seen, chain.interval(name, ALPHA)), name


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_a_controller_that_stops_more_often_does_not_better_its_trip(seed):
    def failure_on_demand(stops):
        table = in_service(seed, stops)
        table["random_faults"] |= {"kinds": {"illegal_instruction": 1, "stuck": 1e-9}, "values": {"stuck": 0}}
        table["mission"] |= {
            "load_change_rate": "0/h",
            "overspeed_rate": table["random_faults"]["rates"]["bp"],
        }
        table["mission"]["repair_time"] = f"{ftcsim.load_scenario(table).mission.time / 1000} h"
        if table["controller"] != "simplex":  # so that one fault stops it
            rates = table["random_faults"]["rates"]
            rates["software"] = rates.pop("mlc" if "mlc" in rates else "cpu")
        return estimates(table, 1200).interval("failure_on_demand", ALPHA)

    seldom, often = failure_on_demand(0.01), failure_on_demand(10)
    assert seldom.low > 0.04
    assert often.high > seldom.low
    assert often.estimate > seldom.estimate / 2
