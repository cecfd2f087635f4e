"""With NUMBA_BOUNDSCHECK=1, an index outside a part raises the same error, however the kernel runs.

numba reads its settings once, so each way of running is a process of its own, with this file as its script.
"""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from ftcsim.jit import interpreter
from ftcsim.jit.kernels import entry, record
from ftcsim.jit.layout import Layout
from ftcsim.jit.machine import address_of, by_address

BOX = record(pair=(np.int64, 2))
HOLDER = Layout({"first": np.int64, "second": np.int64, "boxes": BOX}, write_address=np.int64)
INDEXES = (-1, 0, 1, 2)  # every part and array here has two elements


@entry
def read(holder, index):
    return holder.second[index]


@entry
def write(holder, index):
    holder.first[index] = 99
    return holder.first[0] + holder.first[1]


@entry
def read_record(holder, index):
    return holder.boxes[index].pair[0]


@entry
def read_within_record(holder, index):
    total = 0
    for box in holder.boxes:
        total += box.pair[index]
    return total


write_at = by_address(write)


@entry
def write_by_address(holder, index):
    return write_at(holder.write_address, (holder, index))


def refused(part):
    return f"the index into `{part}` is negative, or past its end"


EXPECTED = {
    read: [refused("second"), 3, 4, refused("second")],
    write: [refused("first"), 101, 100, refused("first")],
    read_record: [refused("boxes"), 5, 7, refused("boxes")],
    read_within_record: [refused("pair"), 12, 14, refused("pair")],
    write_by_address: [refused("first"), 101, 100, refused("first")],
}


def outcome_of(kernel, index, is_interpreted):
    """Return what a kernel gives on a new record, or the text of its IndexError."""
    records = HOLDER.new({"first": 2, "second": 2, "boxes": 2})
    records["first"] = [1, 2]
    records["second"] = [3, 4]
    records["boxes"]["pair"] = [[5, 6], [7, 8]]
    records["write_address"] = 0 if is_interpreted else address_of(write, HOLDER.specimen, 0)
    holder = HOLDER.for_kernels(records)[0]
    try:
        if is_interpreted:
            return int(interpreter.attempt(kernel, (holder, index)).result)
        return int(kernel(holder, index))
    except IndexError as error:
        return str(error)


@pytest.mark.parametrize("way", ["compiled", "interpreted", "disabled"])
def test_a_negative_index_and_one_past_the_end_are_refused(way, tmp_path):
    environment = os.environ | {
        "NUMBA_BOUNDSCHECK": "1",
        "NUMBA_DISABLE_JIT": "1" if way == "disabled" else "0",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    printed = subprocess.check_output([sys.executable, __file__, way], env=environment)
    assert json.loads(printed) == {kernel.__name__: outcomes for kernel, outcomes in EXPECTED.items()}


if __name__ == "__main__":
    is_interpreted = sys.argv[1] == "interpreted"
    found = {each.__name__: [outcome_of(each, at, is_interpreted) for at in INDEXES] for each in EXPECTED}
    print(json.dumps(found))
