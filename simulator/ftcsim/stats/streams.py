"""Which random numbers a trial gets. They depend on the seed, the purpose and the trial number alone."""

import hashlib
import random

from ftcsim.errors import InputError


def check_seed(seed: int) -> int:
    """Return a user's seed as an int, or refuse it."""
    is_whole_number = hasattr(seed, "__index__") and not isinstance(seed, bool)
    if not is_whole_number or not 0 <= seed < 2**63:
        raise InputError(f"--seed: is {seed!r}; give a whole number from 0 to 2^63 - 1")
    return int(seed)


def stream_key(seed: int, purpose: str) -> int:
    """Return the key from which the trials of one purpose draw. Other purposes get unrelated numbers."""
    digest = hashlib.sha256(f"{check_seed(seed)} {purpose}".encode()).digest()
    return int.from_bytes(digest[:8]) >> 1  # 63 bits, to fit a kernel's signed integer


def python_stream(key: int, trial: int) -> random.Random:
    """Return one trial's random numbers, for Python code. A kernel uses `draws.start`."""
    return random.Random((key << 64) | trial)
