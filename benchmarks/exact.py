"""Exact figures of 17 different repairable units, 15 needed (131,072 states), from the model's text"""

import tempfile
from pathlib import Path

import ftcsim
from timing import best_of, has, require

COUNT = 17
RATES = [(1e-3 * (1 + unit / COUNT), 0.1 * (2 - (unit + 1) / COUNT)) for unit in range(COUNT)]
GROUP = {
    "units": COUNT,
    "need": COUNT - 2,
    "failure_rate": [f"{failure!r}/h" for failure, _ in RATES],
    "repair_time": [f"1/({repair!r}/h)" for _, repair in RATES],
}
JOBS = {
    "unavailability": (100, 'P=? [F[100,100] "down"]'),
    "unreliability": (10_000, 'P=? [F<=10000 "down"]'),
}


def with_storm(formula: str) -> float:
    """Storm is told the formula as it builds, so that it too can leave out the states that do not matter."""
    import stormpy

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    modules = [
        f"module unit{at} f{at} : [0..1]; [] f{at}=0 -> {failure!r} : (f{at}'=1); [] f{at}=1 -> "
        f"{repair!r} : (f{at}'=0); endmodule"
        for at, (failure, repair) in enumerate(RATES)
    ]
    failed = " + ".join(f"f{at}" for at in range(COUNT))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "units.prism")
        path.write_text("\n".join(["ctmc", *modules, f'label "down" = {failed} > 2;']))
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    properties = [stormpy.parse_property(formula, program)]
    chain = stormpy.build_model(program, properties)
    return float(
        stormpy.model_checking(chain, properties[0], only_initial_states=True)[chain.initial_states[0]]
    )


def main() -> None:
    has_storm = has("stormpy")
    for measure, (hours, formula) in JOBS.items():

        def ours(measure: str = measure, hours: int = hours) -> float:
            return (
                ftcsim.analyze({"groups": {"unit": GROUP}}, time=f"{hours} h", measures=measure)
                .measures[measure]
                .exact
            )

        results = best_of(
            3,
            {"ftcsim": ours} | ({"Storm": lambda formula=formula: with_storm(formula)} if has_storm else {}),
        )
        seconds, value = results["ftcsim"]
        line = f"  {measure} at {hours:,} h = {value:.9g}: ftcsim {seconds:.3f} s"
        if has_storm:
            peer_seconds, peer_value = results["Storm"]
            require(abs(peer_value / value - 1) < 1e-5, f"Storm gives {peer_value}, not {value}")
            line += f", Storm {peer_seconds:.3f} s, ratio {peer_seconds / seconds:,.1f}"
        print(line)
