"""What textbooks, standards and other tools call the keys and choices of our files.

These words are never accepted. They only lead an error to the word that is, so each thing keeps one name.
"""

from collections.abc import Collection, Mapping

from ftcsim.errors import closest

# A word may stand under several keys. The first of those that the table has is meant.
KEYS = {
    # The plant, the control law and the valve
    "numerator": "num",
    "denominator": "den",
    "delay": "dead_time time_delay transport_delay theta l td latency",
    "unit": "units engineering_units eu uom",
    "range": "span scale measuring_range pv_range",
    "kp": "kc k p gain proportional proportional_gain controller_gain",
    "ti": "tn tau_i integral_time reset_time",
    "td": "tv tau_d derivative_time rate_time",
    "ki": "integral_gain",
    "kd": "derivative_gain",
    "filter": "n derivative_filter",
    "limits": "output_limits output_range saturation clamp",
    "lag": "time_constant tau",
    "rate_limit": "slew_rate max_rate",
    "hysteresis": "deadband",
    "derivatives": "equations odes",
    "setpoint": "sp set_value reference",
    "sample_time": "dt ts step_size time_step sampling_time sample_period scan_time cycle_time",
    "allowed_deviation": "tolerance max_deviation",
    "plant": "process system",
    "pid": "control tuning",
    "valve": "actuator",
    "process": "pv process_variable measurement",
    "trip_above": "high high_limit high_trip",
    "trip_below": "low low_limit low_trip",
    # What happens, and when
    "faults": "failures injections",
    "steps": "changes disturbances",
    "at": "time t start start_time onset",
    "when": "condition trigger if",
    "target": "unit component device where location",
    "kind": "type mode fault fault_type failure failure_mode",
    "value": "size magnitude amplitude offset amount",
    "rate": "slope drift_rate",
    "load": "disturbance",
    "duration": "length lasts sim_time simulation_time run_time stop_time end_time t_end",
    "controller": "architecture redundancy type",
    # Reliability
    "mission": "mission_time time lifetime horizon duration t",
    "time": "mission_time lifetime duration",
    "groups": "components subsystems blocks",
    "up": "structure logic success",
    "units": "n count quantity number channels size",
    "channels": "n units count",
    "count": "n quantity qty number",
    "need": "k m required needed minimum min",
    "failure_rate": "lambda λ rate lambda_d fit",
    "du": "lambda_du λdu dangerous_undetected",
    "dd": "lambda_dd λdd dangerous_detected",
    "su": "lambda_su λsu safe_undetected",
    "sd": "lambda_sd λsd safe_detected sigma std",
    "probability": "pfd",
    "coverage": "dc c diagnostic_coverage detection",
    "repair_time": "mttr mrt mdt mean_time_to_repair restoration_time",
    "crews": "repairmen repair_crews",
    "beta": "β beta_factor common_cause",
    "beta_detected": "beta_d βd",
    "proof_test": "ti t1 test_interval proof_test_interval inspection_interval",
    "test_coverage": "ptc proof_test_coverage",
    "every": "interval period test_interval",
    "distribution": "type kind law dist",
    "model": "type kind",
    "shape": "beta k",
    "initial": "start initial_state",
    "down": "failed failed_states down_states",
    "transitions": "rates edges",
    "title": "name",
}
CHOICES = {
    "simplex": "single 1oo1",
    "dual": "duplex dmr",
    "standby": "hot_standby primary_backup",
    "tmr": "triple triplex 2oo3",
    "stuck": "freeze frozen stuck_at hold flat_line jam jammed seized",
    "halt": "crash stop dead fail failure hang fail_stop power_loss",
    "bias": "offset shift",
    "gain": "scale scaling",
    "drift": "ramp",
    "spike": "glitch impulse outlier",
    "delay": "lag latency late",
    "bit_flip": "seu upset",
    "stiction": "sticky friction",
    "auto": "automatic",
    "manual": "hand",
    "mean": "average",
    "median": "middle mid_value",
    "high": "max maximum",
    "low": "min minimum",
    "exponential": "exp",
    "fixed": "constant deterministic",
    "mgl": "multiple_greek_letters",
    "dangerous": "unsafe",
    "spurious": "nuisance",
}


def squeezed(word: str) -> str:
    """Return only a word's letters and digits, in lower case: "DeadTime" and "dead_time" are then alike."""
    return "".join(filter(str.isalnum, word.lower()))


def names_for(word: str, synonyms: Mapping[str, str]) -> list[str]:
    """Return our names for what others call by this word."""
    wanted = squeezed(word)
    return [name for name, others in synonyms.items() if wanted in map(squeezed, others.split())]


def meant_by(word: str, known: Collection[str], synonyms: Mapping[str, str]) -> str | None:
    """Return the known name that a word is a synonym of, or else one that it is a misspelling of."""
    if word in known:
        return word
    return next((name for name in names_for(word, synonyms) if name in known), None) or closest(word, known)
