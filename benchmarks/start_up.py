"""Start-up, in wall seconds"""

import tempfile
from pathlib import Path

from timing import command

ALL_KERNELS = (
    ("estimate", "tmr", "--trials", "1000"),
    ("mission", "dual_study", "--trials", "50", "--coverage-trials", "50", "--no-chain"),
    ("run", "tmr_masking"),
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        cold = [command(*arguments, **cache)[0] for arguments in ALL_KERNELS]
        warm = [min(command(*arguments, **cache)[0] for _ in range(3)) for arguments in ALL_KERNELS]
        print(f"  {'compiling every kernel':40}{sum(cold) - sum(warm):6.2f}")
        light = [("--help",), ("analyze", "protection")]
        for arguments, seconds in zip(
            [*light, *ALL_KERNELS],
            [*(min(command(*each)[0] for _ in range(5)) for each in light), *warm],
            strict=True,
        ):
            print(f"  {' '.join(arguments):40}{seconds:6.2f}")
        print(f"  {'demo':40}{command('demo', '--out', str(Path(folder, 'demo')), **cache)[0]:6.2f}")
