"""The interpreter leaves a record just as the compiled kernel would. Whole runs are in tests/loop."""

import numpy as np
import pytest

from ftcsim.jit import interpreter
from ftcsim.jit.kernels import IS_COMPILED, blank, entry, record
from ftcsim.jit.machine import copy_record

pytestmark = pytest.mark.skipif(not IS_COMPILED, reason="nothing is interpreted")

NESTED = record(inner=record(value=float), pair=(float, 2))


@pytest.fixture(autouse=True)
def full_time(monkeypatch):
    monkeypatch.setattr(interpreter, "seconds_left", interpreter.SECONDS)


@entry
def copy_and_change(records):
    copy_record(records[1], records[0])
    records[0].inner.value = 7.0
    records[0].pair[1] = 8.0


def test_a_copy_of_a_record_shares_nothing_with_its_source():
    records = blank(NESTED, 2)
    records[0] = ((1.0,), [2.0, 3.0])
    assert interpreter.attempt(copy_and_change, (records,))
    assert records["inner"]["value"].tolist() == [7.0, 1.0]
    assert records["pair"].tolist() == [[2.0, 8.0], [2.0, 3.0]]


@entry
def write_and_divide(values):
    values[0] = 5.0
    return 1.0 / values[1]


def test_a_call_that_python_cannot_finish_changes_nothing():
    values = np.zeros(2)
    assert interpreter.attempt(write_and_divide, (values,)) is None
    assert values.tolist() == [0.0, 0.0]
