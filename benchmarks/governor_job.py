"""The campaign that every contender runs: the turbine steps from 0 to 1, and one CPU sticks fully open."""

import numpy as np
from scipy import signal

SAMPLES, STEP = 1200, 0.05
PROPORTIONAL = 0.06
INTEGRAL, DERIVATIVE = PROPORTIONAL * STEP / 2.0, PROPORTIONAL * 0.5 / STEP
FAULTS = [(cpu, sample) for cpu in range(3) for sample in (200, 600, 1000)]

# The state is the speed and its first two derivatives.
_dynamics = np.array([[0, 1, 0], [0, 0, 1], [-0.04, -4.64, -2.51]])
PLANT, _valve, *_ = signal.cont2discrete((_dynamics, np.array([[0], [0], [0.08]]), np.eye(1, 3), 0), STEP)
PLANT, VALVE = np.ascontiguousarray(PLANT), _valve.ravel().copy()

SCENARIO = {
    "controller": "tmr",
    "duration": "59.95 s",
    "setpoint": 0,
    "pid": {"gains": "published", "derivative_on": "error", "filter": 1e15, "limits": [-2, 2]},
    "detection": {"threshold": 0.0025},
    "steps": [{"at": "0 s", "setpoint": 1}],
    "random_faults": {"targets": ["cpu"], "kinds": ["stuck"], "values": {"stuck": 1.0}},
    "campaign": {"window": ["10 s", "50 s"], "load_change": 0, "watch": "5 s"},
}
