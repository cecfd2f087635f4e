"""A checkpoint knows the Python objects of its run."""

import os
import subprocess
import sys

import pytest

import ftcsim
from ftcsim.execution.identity import digest
from helpers import refusal

LAWS = {
    "constant": "def law(x): return @ * x",
    "default": "def law(x, k=@): return k * x",
    "keyword": "def law(x, *, k=@): return k * x",
    "closure": "law = (lambda k: lambda x: k * x)(@)",
    "global": "K = @\ndef law(x): return sum(K * x for _ in 'a')",
    "helper": "def f(n): return f(n - 1) if n else @\ndef law(x): return f(2) * x",
    "array": "import numpy as np\nT = np.ones(5000)\nT[2500] += @e-15\ndef law(x): return np.sum(T) * x",
    "set": "S = {'a', 'b', 'c', @}\ndef law(x): return x in S",
    "module": "import types\nm = types.ModuleType('m')\nm.K, m.other = @, id(m)\ndef law(x): return m.K * x",
    "partial": "import functools, operator\nlaw = functools.partial(operator.mul, @)",
    "cached": "import functools\n@@functools.cache\ndef law(x): return @ * x",
    "instance": "class C:\n __slots__ = 'k',\n def __call__(s, x): return s.k * x\nlaw = C()\nlaw.k = @",
    "method": "class C:\n @@property\n def k(s): return @\n def f(s, x): return s.k * x\nlaw = C().f",
    "dataclass": "import dataclasses as d\nG = d.make_dataclass('G', ['k'])(@)\ndef law(x): return G.k * x",
    "scipy": "from scipy.interpolate import CubicSpline\nlaw = CubicSpline([0, 1, 2], [0, @, 0])",
    "beside a lock": "import threading\nL, K = threading.Lock(), @\ndef law(x):\n with L: return K * x",
    "numba": "from numba import njit\nK = @\nf = njit(lambda x: K * x)\nlaw = njit(lambda x: f(x))",
}


def made(source, value):
    names = {"__name__": "__main__"}
    exec(source.replace("@@", "\0").replace("@", str(value)).replace("\0", "@"), names)
    return names["law"]


@pytest.mark.parametrize("name", LAWS)
def test_a_digest_follows_what_a_law_computes_with(name):
    law = made(LAWS[name], 2)
    unused = digest(law)
    law(1.0)
    assert unused == digest(law) == digest(made(LAWS[name], 2)) != digest(made(LAWS[name], 3))


def test_a_digest_is_the_same_in_another_process():
    sources = [LAWS[name] for name in ("set", "instance", "global", "array")]
    code = "from ftcsim.execution.identity import digest\n"
    code += "".join(f"{source.replace('@', '2')}\nprint(digest(law))\n" for source in sources)
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": "7"}, capture_output=True, text=True
    )
    assert done.stdout.split() == [digest(made(source, 2)) for source in sources]


def test_resume_refuses_another_law(tmp_path):
    def study(gain, **options):
        def law(setpoint, measurement, state, dt):
            return state[0] + gain * (setpoint - measurement)

        scenario = ftcsim.load_scenario({"controller": "simplex", "duration": "2 s"}, law=law)
        return ftcsim.campaign(scenario, trials=2, checkpoints=tmp_path, **options).data

    assert study(0.1) == study(0.1, resume=True)
    assert "a Python function" in refusal(study, 0.2, resume=True)
