import json
import tomllib

import jsonschema
import pytest

import ftcsim
from ftcsim.spec import bundled
from helpers import ROOT, fault, group, refusal

MODEL = 'title = "{}"\nmission = "1 yr"\n[groups.pump]\nunits = 2\nfailure_rate = "1e-4/h"\n'


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        *(
            ("급수 펌프", each)
            for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp949")
        ),
        ("Größe 90 °C, Ölpumpe", "cp1252"),
        ("Pompe à deux étages", "cp1252"),
    ],
)
def test_encodings_and_line_ends(tmp_path, title, encoding):
    (tmp_path / "m.toml").write_bytes(MODEL.format(title).replace("\n", "\r\n").encode(encoding))
    model = ftcsim.load_model(tmp_path / "m.toml")
    assert (model.title, model.mission, model.groups[0].units[1].failure_rate) == (title, 8760, 1e-4)


@pytest.mark.parametrize(
    ("title", "encoding", "is_guess"),
    [
        ("反应釜联锁", "gbk", True),
        ("Защита реактора", "cp1251", True),
        ("Größe", "cp1252", True),
        ("反应釜联锁", "utf-8", False),
        ("Защита реактора", "utf-16", False),
    ],
)
def test_a_guessed_encoding_is_warned_of_in_each_kind_of_file(tmp_path, title, encoding, is_guess):
    event = '<define-basic-event name="a"><float value="0.1"/></define-basic-event>'
    gate = f'<define-gate name="top"><label>{title}</label><basic-event name="a"/></define-gate>'
    files = {
        "m.toml": MODEL.format(title),
        "p.csv": f"name,rate (FIT),dc\n{title},5,0\n",
        "f.csv": f"{title}\nfaults\n9\n5\n2\n1\n",
        "t.xml": f'<opsa-mef><define-fault-tree name="t">{gate}{event}</define-fault-tree></opsa-mef>',
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode(encoding))
    sources = [tmp_path / "m.toml", group(units=1, parts=str(tmp_path / "p.csv")), tmp_path / "t.xml"]
    results = [ftcsim.analyze(source, measures="unavailability") for source in sources]
    for result in [*results, ftcsim.fit(tmp_path / "f.csv")]:
        assert sum("was GUESSED" in warning for warning in result.data["warnings"]) == is_guess


def test_letter_case():
    table = {"Controller": "Dual", "FAULTS": [{"At": "1 S", "Target": "MLC.a", "Kind": "Bus Error"}]}
    found = ftcsim.load_scenario(table).faults[0]
    assert (found.at, found.target, found.kind) == (1, "mlc.A", "bus_error")


def test_a_bad_model_lists_every_error_with_its_line(cli, tmp_path):
    lines = [
        "mission = 8760",
        'up = "pump and vlave"',
        "[groups.pump]",
        "units = 2",
        "need = 3",
        'failure_rte = "1e-4/h"',
        "coverage = nan",
        "[chains.valve]",
        'initial = "ok"',
        'down = ["bad"]',
        "transitions = [",
        '  ["ok", "bad", "1/h"],  # [a comment]',
        '  ["bad", "ok", "-1/h"],',
        "]",
    ]
    (tmp_path / "bad.toml").write_text("\n".join(lines))
    status, out, err = cli("analyze", "bad.toml")
    assert (status, out) == (2, "")
    expected = [
        ("bad.toml:1: mission:", '"8760 h"'),
        ("bad.toml:2: up:", "did you mean 'valve'"),
        ("bad.toml:5: groups.pump.need:", "lower it"),
        ("bad.toml:6: groups.pump.failure_rte:", "did you mean 'failure_rate'"),
        ("bad.toml:7: groups.pump.coverage:", "finite"),
        ("bad.toml:13: chains.valve.transitions[2][3]:", "at least 0"),
    ]
    for line, (place, fix) in zip(err.splitlines(), expected, strict=True):
        assert place in line
        assert fix in line


def test_a_bad_scenario_lists_every_error_with_its_line(tmp_path):
    faults = [("70 s", "mlc.A", "halt"), ("1 s", "cpu.A", "halt"), ("1 s", "mlc.A", "bias")]
    text = "".join(
        f'[[faults]]\nat = "{at}"\ntarget = "{unit}"\nkind = "{kind}"\n' for at, unit, kind in faults
    )
    (tmp_path / "s.toml").write_text('controller = "dual"\nsteps = [{ at = "1 s", lod = 1 }]\n' + text)
    with pytest.raises(ftcsim.InputError) as caught:
        ftcsim.load_scenario(tmp_path / "s.toml")
    places = [(problem.line, problem.key) for problem in caught.value.problems]
    assert places == [
        (2, "steps[1].lod"),
        (4, "faults[1].at"),
        (9, "faults[2].target"),
        (11, "faults[3].value"),
    ]


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"units": 10**6}, "limit of 1,000"),
        ({"coverage": 90}, "at most 1"),
        ({"coverage": [0.9]}, "1 values for 2 units"),
        ({"crews": 1}, "no effect without repair_time"),
        ({"staggered": True}, "no effect without proof_test"),
        ({"parts": [{"name": "field.sensor"}]}, "keep one of the two"),
        ({"life": "weibull"}, "shape goes with weibull"),
        ({"units": ["A", "A"]}, "names a unit twice"),
    ],
)
def test_group_refusals(keys, says):
    assert says in refusal(ftcsim.load_model, group(**{"units": 2, "failure_rate": "1/h"} | keys))


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"duration": "1 yr"}, "past the limit of 2,000,000"),
        ({"setpoint": 3}, "outside pid.limits"),
        ({"plant": {"numerator": [1, 0, 0], "denominator": [1, 1]}}, "not proper"),
        ({"faults": [fault("bp.A", "halt")]}, "add a [protection] table"),
        ({"faults": [fault("mlc.A", "halt", value=1)]}, "no effect on a halt"),
        ({"faults": [fault("mlc.A", "ad_timeout")]}, "cannot have"),
        ({"faults": [fault("mlc.A", "custom", function="os.system")]}, "only the Python API"),
        ({"pid": {"law": "print"}}, "only the Python API"),
        ({"format": 2}, "upgrade ftcsim"),
        ({"chains": {}}, "is a model"),
    ],
)
def test_scenario_refusals(keys, says):
    assert says in refusal(ftcsim.load_scenario, {"controller": "dual"} | keys)


def test_files_that_are_not_toml(tmp_path):
    for content, says in [
        (b"mission = 1 yr\n", ":1: 'mission = 1 yr' is not valid TOML"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r\0\0", "not text"),
        (b"#" * 10_000_001, "larger than the limit"),
        (b"", "no block"),
    ]:
        (tmp_path / "m.toml").write_bytes(content)
        assert says in refusal(ftcsim.load_model, tmp_path / "m.toml")


@pytest.mark.parametrize("kind", ["model", "scenario"])
def test_the_published_schema_is_current_and_fits_the_bundled_files(kind):
    schema = json.loads((ROOT / "schemas" / f"{kind}.json").read_text())
    assert schema == ftcsim.schema(kind), f"run: ftcsim schema {kind} > schemas/{kind}.json"
    checker = jsonschema.validators.validator_for(schema)
    checker.check_schema(schema)
    for path in bundled.files(kind).values():
        checker(schema).validate(tomllib.loads(path.read_text("utf-8")))
    assert not checker(schema).is_valid({"controller": "dual", "titel": "x"})


def test_new_copies_a_file_with_its_parts_list_and_overwrites_nothing(tmp_path):
    target, parts = ftcsim.new("protection", tmp_path / "mine.toml")
    assert ftcsim.load_model(target).groups == ftcsim.load_model("protection").groups
    assert parts.is_file()
    assert "#   proof_test" in target.read_text()
    assert "exists already" in refusal(ftcsim.new, "tmr", target)


def test_a_percentage_is_refused_where_it_could_mean_two_things():
    table = {
        "controller": "dual",
        "faults": [fault("mlc.A", "stuck", value="80%")],
        "detection": {"threshold": "4%"},
    }
    assert ftcsim.load_scenario(table).faults[0].value == 0.8
    assert refusal(ftcsim.load_scenario, table | {"pid": {"limits": [0, 100]}}).count("own units") == 1
    assert "at most 1" in refusal(ftcsim.load_scenario, table | {"detection": {"threshold": 5}})


def test_an_unseen_space_is_named(tmp_path):
    (tmp_path / "m.toml").write_text('title =\u00a0"x"\n', "utf-8")
    assert "no-break or wide space" in refusal(ftcsim.load_model, tmp_path / "m.toml")


def test_a_result_with_a_nan_is_refused(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(ftcsim.analyze("tmr").data | {"time_h": float("nan")}))
    assert "not a whole" in refusal(ftcsim.load_result, tmp_path)
