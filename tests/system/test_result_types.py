"""Results against their types: what is computed, what is stored, and what Python shows of both."""

import copy
import json
import pickle

import pytest
from jsonschema import Draft202012Validator

import ftcsim
from ftcsim.execution import runner
from ftcsim.results.kinds import result_adapter
from helpers import ROOT, refusal

STORED = ROOT / "tests" / "stored"
LOOPS = STORED / "format_1_0.2_loops"
MODELS = STORED / "format_1_0.2_models"
VESSEL = STORED / "format_1_0.3_models" / "vessel.toml"

STUDIES = {
    "analyze": lambda: ftcsim.analyze("trip_1oo2", curves=True),
    "analyze hazards": lambda: ftcsim.analyze(VESSEL),
    "analyze samples": lambda: ftcsim.analyze(MODELS / "tree.xml", samples=16),
    "estimate": lambda: ftcsim.estimate("tmr", precision=0.2, curves=True),
    "validate": lambda: ftcsim.validate("tmr", trials=1000, claims={"reliability": "0.9"}, curves=True),
    "explain": lambda: ftcsim.explain("trip_1oo2"),
    "fit": lambda: ftcsim.fit("control_rod", target=0.1),
    "fit with no growth": lambda: ftcsim.fit({"faults": [1, 2, 3]}),
    "sweep": lambda: ftcsim.sweep("duplex", vary={"Cd": "0.5,1"}, solve="lambda", target=0.1, rank=True),
    "sweep of two axes": lambda: ftcsim.sweep("duplex", vary={"Cd": [0.5, 1], "time": "1 h,2 h"}, trials=10),
    "sweep of hazards": lambda: ftcsim.sweep(VESSEL, measure="failure_on_demand", vary={"time": "1 h,2 h"}),
    "sweep of campaigns": lambda: ftcsim.sweep("simplex_study", vary={"setpoint": [1, 2]}, trials=20),
    "reproduce": lambda: ftcsim.reproduce("software"),
    "run": lambda: ftcsim.run("dual_mlc_halt"),
    "replay": lambda: ftcsim.replay("dual_study", 3),
    "campaign": lambda: ftcsim.campaign("dual_study", trials=100),
    "mission": lambda: ftcsim.mission(
        "protection_study",
        trials=50,
        coverage_trials=50,
        chain_precision=0.9,
        overrides={"hazards.high": "process > 1.2"},
    ),
    "search": lambda: ftcsim.search("simplex_study", trials=30),
}


@pytest.fixture(scope="module")
def validator():
    schema = ftcsim.schema("result")
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def stored(path):
    return json.loads(path.read_text("utf-8"))


def written(data, folder):
    (folder / "result.json").write_text(json.dumps(data), "utf-8")
    return folder / "result.json"


@pytest.mark.parametrize("study", STUDIES)
def test_the_types_declare_every_field_of_a_result(study):
    data = json.loads(json.dumps(STUDIES[study]().data))
    assert result_adapter().validate_python(data) == data  # the copy has only the fields that are declared


@pytest.mark.parametrize("study", ["estimate", "validate", "sweep", "campaign", "search", "mission"])
def test_a_result_that_was_interrupted_at_once_opens(study, tmp_path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(runner.Runner, "_tallies_of", interrupt)
    assert ftcsim.load_result(written(STUDIES[study]().data, tmp_path)).partial


def test_the_schema_accepts_every_stored_result(validator):
    refused = [path.name for path in STORED.glob("*/*.json") if not validator.is_valid(stored(path))]
    assert refused == []


def test_the_schema_refuses_a_wrong_field(validator):
    data = stored(STORED / "format_1" / "analyze.json")
    data["measures"]["reliability"]["exact"] = "0.9"
    assert not validator.is_valid(data)


def test_the_schema_describes_every_type_and_field():
    types = ftcsim.schema("result")["$defs"]
    undescribed = [name for name, about in types.items() if "description" not in about]
    for name, about in types.items():
        fields = about["properties"].items()
        undescribed += [f"{name}.{field}" for field, its in fields if "description" not in its]
    assert undescribed == []


def test_the_committed_schema_is_current():
    committed = stored(ROOT / "schemas" / "result.json")
    assert committed == ftcsim.schema("result"), "run: ftcsim schema result > schemas/result.json"


@pytest.mark.parametrize(
    ("path", "value", "place", "says"),
    [
        (["points", 1, "exact"], "0.1", "points[1].exact", 'is "0.1" where a number belongs'),
        (["points", 0, "exact"], float("nan"), "points[0].exact", "is NaN where a finite number belongs"),
        (["points", 0], {"at": {}}, "points[0].source", "is missing"),
        (["points"], {}, "points", "is an object where a list belongs"),
        (["charts", 0, "series", 0, "x", 0], None, "charts[0].series[0].x[0]", "is null where a number"),
        (["charts", 0, "series", 0, "style"], "wavy", "charts[0].series[0].style", "'dashed'"),
        (["charts", 0, "type"], "pie", "charts[0].type", "is \"pie\" where one of 'lines'"),
        (["charts", 0], {}, "charts[0].type", "is missing"),
        (["kind"], "swoop", "kind", "'sweep'"),
        (["format"], "1", "format", "a whole number"),
    ],
)
def test_a_wrong_field_is_refused_with_its_place(path, value, place, says, tmp_path):
    data = holder = stored(STORED / "format_1" / "sweep.json")
    for step in path[:-1]:
        holder = holder[step]
    holder[path[-1]] = value
    file = written(data, tmp_path)
    with pytest.raises(ftcsim.InputError) as caught:
        ftcsim.load_result(file)
    (problem,) = caught.value.problems
    assert (problem.file, problem.key) == (str(file), place)
    assert says in problem.message
    assert problem.message.endswith("give the result.json that --out wrote")


def test_a_field_that_another_needs_is_missed_at_once(tmp_path):
    data = stored(STORED / "format_1" / "estimate.json")
    del data["engine"]
    assert "not a whole" in refusal(ftcsim.load_result, written(data, tmp_path))


def test_fields_of_a_later_release_are_kept(tmp_path):
    data = stored(STORED / "format_1" / "analyze.json")
    data["measures"]["reliability"]["novelty"] = [1, 2]
    assert ftcsim.load_result(written(data, tmp_path)).data == data


def test_printed_json_opens_though_it_lacks_the_inputs_texts(cli, tmp_path):
    _, out, _ = cli("analyze", "tmr", "--json")
    assert ftcsim.load_result(written(json.loads(out), tmp_path)).measures == ftcsim.analyze("tmr").measures


def test_a_measure_has_the_interval_of_the_measured_chain():
    result = ftcsim.load_result(LOOPS / "mission_chain.json")
    measure = result.measures["unreliability"]
    figure = result.data["measures"]["unreliability"]
    assert (measure.exact_low, measure.exact_high) == (figure["exact_low"], figure["exact_high"])


def test_curves_are_those_of_the_result_and_need_no_page(monkeypatch):
    monkeypatch.delattr("ftcsim.api.results.page_of")
    result = STUDIES["validate"]()
    curves = result.data["curves"]
    assert len(result.curves) == 9
    assert result.curves["time_h"].tolist() == curves["time_h"]
    assert result.curves["unreliability_low"].tolist() == curves["unreliability"]["low"]
    assert result.curves["unavailability_exact"].tolist() == curves["unavailability"]["exact"]


@pytest.mark.parametrize(
    ("file", "table"),
    [
        ("run_tank", "events"),
        ("mission_tank", "hazards"),
        ("campaign", "fmea"),
        ("campaign", "worst"),
        ("campaign", "outcome_shares"),
        ("campaign", "coverage_by_unit"),
        ("campaign", "coverage_by_group"),
        ("campaign", "coverage_by_kind"),
        ("campaign", "coverage_by_method"),
    ],
)
def test_a_record_has_named_fields_and_is_still_its_dict(file, table):
    result = ftcsim.load_result(LOOPS / f"{file}.json")
    records = getattr(result, table)
    assert records == result.data[table]
    assert json.dumps(records) == json.dumps(result.data[table])
    listed = list(records.values()) if isinstance(records, dict) else records
    assert listed
    for record in [*listed, copy.deepcopy(listed[0]), pickle.loads(pickle.dumps(listed[0]))]:
        assert {field: getattr(record, field) for field in record} == record


def test_a_field_that_does_not_apply_is_none():
    loop = ftcsim.Simulation("dual_study")
    loop.inject(target="mlc.A", kind="halt")
    loop.step()
    fault = loop.events[0]
    assert (fault.event, fault.unit, fault.kind, fault.by) == ("fault", "mlc.A", "halt", None)
    assert "by" not in fault


def test_a_models_hazards_have_their_figures_as_measures():
    result = ftcsim.analyze(VESSEL)
    name, figures = next(iter(result.data["hazards"].items()))
    hazard = result.hazards[name]
    assert hazard.frequency_per_h == ftcsim.Measure(exact=figures["frequency_per_h"]["exact"])
    assert hazard.ever == ftcsim.Measure(exact=figures["ever"]["exact"])
    assert hazard.estimate is None


@pytest.mark.parametrize("measure", ["coverage", "wrong_blame", "unsafe"])
def test_a_swept_campaigns_point_has_every_field_of_its_share(measure):
    swept = ftcsim.sweep("simplex_study", vary={"title": ["a"]}, measure=measure, trials=40).data
    campaign = ftcsim.campaign("simplex_study", trials=40).data
    share = (campaign["outcome_shares"] | campaign)[measure]
    assert swept["points"] == [{"source": "simplex_study", "at": {"title": "a"}, **share}]


def test_a_sweep_of_campaigns_with_no_points_has_the_closed_loops_assumptions():
    data = STUDIES["sweep of campaigns"]().data | {"points": [], "charts": [], "partial": True}
    assert "Time moves in whole samples" in ftcsim.Result(data).html()
