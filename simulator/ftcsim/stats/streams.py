"""Which random numbers a trial gets. They depend on the seed, the purpose and the trial number alone."""

import hashlib
import random

from ftcsim.errors import InputError


def check_seed(seed: int) -> int:
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or not 0 <= seed < 2**63:
        raise InputError(f"--seed: is {seed!r}; give a whole number from 0 to 2^63 - 1")
    return int(seed)


def stream_key(seed: int, purpose: str) -> int:
    """Separate purposes get unrelated numbers from one seed."""
    return int.from_bytes(hashlib.sha256(f"{check_seed(seed)} {purpose}".encode()).digest()[:8]) >> 1


def python_stream(key: int, trial: int) -> random.Random:
    return random.Random(key << 64 | trial)
