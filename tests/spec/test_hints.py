"""A first attempt, in the words of textbooks and other tools, is told what to write."""

import os
import random
import re
import tomllib
from contextlib import suppress

import pytest

import ftcsim
from ftcsim.spec.reading import hints, synonyms
from helpers import group, refusal, relative

LOOP = """controller = "triplex"
duration = "60 s"
sample_time = "0.5 s"
setpoint = 0.5
[plant]
gain = 1.5
time_constant = "0.2 min"
DeadTime = "1 s"
[pid]
Kc = 0.6
integral_time = "12 s"
[[faults]]
time = "10 s"
target = "cpu.A"
type = "freeze"
"""
MODEL = """mission_time = "1 yr"
[groups.pump]
units = 2
required = 2
MTBF = "5 yr"
mttr = "8 h"
DC = "90%"
"""
LINE = re.compile(r"[Ww]rite (\w+ = (?:\[.*?\]|\".*?\"|[\d.]+))")


def mended(load, path, text):
    """Replace each line that is refused by the one that its error gives, and read the file again."""
    path.write_text(text)
    with pytest.raises(ftcsim.InputError) as caught:
        load(path)
    lines = text.splitlines()
    for problem in caught.value.problems:
        lines[problem.line - 1] = LINE.search(problem.message)[1]
    path.write_text("\n".join(lines))
    return load(path)


def test_a_scenario_is_mended_in_one_round(tmp_path):
    scenario = mended(ftcsim.load_scenario, tmp_path / "s.toml", LOOP)
    assert (scenario.plant.numerator, scenario.plant.denominator, scenario.plant.delay) == (
        (1.5,),
        (12, 1),
        1,
    )
    assert (scenario.controller, scenario.pid.kp, scenario.pid.ti) == ("tmr", 0.6, 12)
    assert (scenario.faults[0].at, scenario.faults[0].kind) == (10, "stuck")


def test_a_model_is_mended_in_one_round(tmp_path):
    model = mended(ftcsim.load_model, tmp_path / "m.toml", MODEL)
    unit = model.groups[0].units[0]
    assert (model.mission, model.groups[0].need) == (8760, 2)
    assert (unit.failure_rate, unit.repair_time, unit.coverage) == (relative(1 / 43800), 8, 0.9)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"mttr": 8}, 'Write repair_time = "8 h" or "8 s"'),
        ({"lambda": 50}, 'Write failure_rate = "50/h" or "50 FIT"'),
        ({"mttf": 5}, 'as in failure_rate = "1 / (50000 h)"'),
        ({"repair_rate": "0.1/h"}, 'write repair_time = "1 / (0.1/h)"'),
        ({"voting": "2-out-of-3"}, "write units = 3 and need = 2"),
        ({"lambda_DU": "5 FIT"}, 'belongs in rates = { du = "5 FIT" }'),
        ({"down_is": "outage"}, "it belongs at the top of the file"),
        ({"life": {"type": "Weibul", "shape": 2}}, 'Write distribution = "weibull"'),
        ({"colour": "red"}, "use one of units, need"),
    ],
)
def test_hints_in_a_group(keys, says):
    assert says in refusal(ftcsim.load_model, group(units=2, failure_rate="1/h", **keys))


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Kc = 2", "did you mean 'kp'? That belongs under [pid]"),
        ("pid.gain = 2", "Write kp = 2"),
        ('pid.action = "direct"', "the sign of kp"),
        ('valve.time_constant = "2 s"', 'Write lag = "2 s"'),
        ('protection = { trip_above = 2, voting = "2oo3" }', "write channels = 3 and need = 2"),
        ('faults = [{ at = "1 s", target = "mlc.A", kind = "offset" }]', 'Write kind = "bias"'),
        ('faults = [{ at = "1 s", target = "mlc.A", type = "peculiar" }]', "Write kind with one of halt"),
        ('random_faults.kinds = ["crash"]', "did you mean 'halt'?"),
    ],
)
def test_hints_in_a_scenario(text, says):
    assert says in refusal(ftcsim.load_scenario, {"controller": "dual"} | tomllib.loads(text))


def test_every_synonym_leads_to_a_key_that_exists():
    schemas = [ftcsim.schema(kind) for kind in ("model", "scenario")]
    tables = [table for schema in schemas for table in (schema, *schema["$defs"].values())]
    keys = {key for table in tables for key in table.get("properties", ())}
    assert {*synonyms.KEYS, *(form.key for form in hints.OTHER_FORMS)} <= keys


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("FTCSIM_FUZZ", 1))))
def test_any_foreign_word_with_any_value_is_refused_or_read(seed):
    rng = random.Random(seed)
    words = " ".join([*synonyms.KEYS, *synonyms.KEYS.values(), *(form.words for form in hints.OTHER_FORMS)])
    values = [0, -1.5, float("nan"), 10**400, True, "", "8 s", "1/0", "freeze", "2oo3", [], [[1]], {}, len]
    for _ in range(150):
        scenario = {
            "controller": "dual",
            "plant": {},
            "pid": {},
            "faults": [{}],
            "loops": [{}],
            "mission": {},
        }
        model = group(units=1, rates={}, tests=[{}], life={})
        keys = model["groups"]["g"]
        tables = [scenario, *(scenario[name] for name in ("plant", "pid", "mission")), scenario["faults"][0]]
        for table in [*tables, scenario["loops"][0], model, keys, keys["rates"], keys["life"]]:
            table[rng.choice(words.split())] = rng.choice(values)
        for load, data in ((ftcsim.load_scenario, scenario), (ftcsim.load_model, model)):
            with suppress(ftcsim.InputError):
                load(data)
