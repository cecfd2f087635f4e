"""An FMU file: checked by FMPy, and unpacked within limits. Nothing here loads its code."""

import hashlib
import io
import tempfile
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

from ftcsim.errors import InputError, choose_from
from ftcsim.spec import limits
from ftcsim.spec.reading.fields import Scope

REAL_TYPES = ("Real", "Float64")
MOST_LISTED = 30  # variables in one message


class Variable(NamedTuple):
    """A variable, as the FMU's model description gives it."""

    reference: int  # its value reference
    causality: str  # such as input, output or parameter
    start: float | None
    is_real: bool  # and no array


@dataclass(frozen=True)
class Archive:
    """An FMU file that has been checked and unpacked. `read_archive` makes one."""

    name: str  # as the scenario gives it
    path: Path
    content: bytes = field(compare=False)
    version: int  # of FMI: 2 or 3
    token: str  # its GUID, which FMI 3 calls the instantiation token
    library: str  # its place in the archive
    variables: Mapping[str, Variable] = field(compare=False)
    can_copy_state: bool
    unpacked: Path  # named after the content

    def variable(self, name: str, *causalities: str) -> Variable:
        """Return the real variable with this name and one of these causalities, or raise an `InputError`."""
        fitting = [key for key, each in self.variables.items() if each.causality in causalities]
        if name not in fitting:
            what = " or ".join(causalities)
            real = [key for key in fitting if self.variables[key].is_real]
            listed = ", ".join(real[:MOST_LISTED])
            if len(real) > MOST_LISTED:
                listed += f", ... ({choose_from(name, real)})"
            fix = f"it has {listed}" if real else f"it has no real {what} at all"
            raise InputError(f"{self.name} has no {what} '{name}'; {fix}")
        if not self.variables[name].is_real:
            raise InputError(f"'{name}' of {self.name} is not a single 64-bit real; export it as one")
        return self.variables[name]

    @property
    def folder(self) -> Path:
        """The folder of its unpacked files. A worker on another machine unpacks its own."""
        return self.unpacked if self.unpacked.is_dir() else _unpack(self.content)


def read_archive(name: str, scope: Scope) -> Archive:
    """Read the FMU that a scenario names, and refuse one that cannot be run on this machine."""
    if not scope.allows_code:
        raise InputError(
            f"'{name}' is native code, which could do anything on this machine. If you trust it, add "
            "--allow-code (from Python, allow_code=True)"
        )
    try:
        import fmpy
    except ImportError:
        raise InputError(
            'needs FMPy; install ftcsim with the extra fmu, as in pip install ".[fmu]"'
        ) from None
    content = scope.attach(name, limits.FMU_BYTES)
    try:
        folder = _unpack(content)
        description: Any = fmpy.read_model_description(folder)
    except InputError:
        raise
    except Exception as error:  # zipfile, lxml and FMPy each have their own, and FMPy some plain ones
        reason = " ".join(str(error).replace(tempfile.gettempdir(), "").split())[:300]
        raise InputError(f"'{name}' is not a valid FMU ({reason}); export it again") from None
    version = int(description.fmiVersion[0])
    co_simulation = description.coSimulation
    if version == 1:
        raise InputError(f"'{name}' is for FMI 1; export it for FMI 2 or 3")
    if co_simulation is None:
        raise InputError(f"'{name}' is for Model Exchange, and has no solver; export it for co-simulation")
    platform = fmpy.platform if version == 2 else fmpy.platform_tuple
    library = f"binaries/{platform}/{co_simulation.modelIdentifier}{fmpy.sharedLibraryExtension}"
    if not (folder / library).is_file():
        others = ", ".join(sorted(each.name for each in (folder / "binaries").glob("*"))) or "none"
        raise InputError(
            f"'{name}' has no binary for {platform} (it has {others}); export it for this platform"
        )
    return Archive(
        name=name,
        path=(scope.folder / name).resolve(),
        content=content,
        version=version,
        token=description.guid,
        library=library,
        variables={each.name: _variable(each) for each in description.modelVariables},
        can_copy_state=bool(co_simulation.canGetAndSetFMUstate and co_simulation.canSerializeFMUstate),
        unpacked=folder,
    )


def _variable(described: Any) -> Variable:
    is_real = described.type in REAL_TYPES and not described.dimensions
    start = float(described.start) if is_real and described.start is not None else None
    return Variable(described.valueReference, described.causality, start, is_real)


def _unpack(content: bytes) -> Path:
    """Return a folder with the archive's files, which are unpacked once in each process."""
    home = Path(_home().name)
    folder = home / hashlib.sha256(content).hexdigest()[:16]
    if not folder.is_dir():
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_entries(archive.infolist())  # zipfile reads no more of an entry than its stated size
            partial = tempfile.mkdtemp(dir=home)
            archive.extractall(partial)
        Path(partial).rename(folder)
    return folder


def _check_entries(entries: list[zipfile.ZipInfo]) -> None:
    """Refuse an archive that is too large when unpacked, or would write outside its folder."""
    if sum(each.file_size for each in entries) > limits.FMU_BYTES or len(entries) > limits.FMU_FILES:
        raise InputError(
            f"unpacks to more than the limit of {limits.FMU_BYTES // 10**6} MB or {limits.FMU_FILES:,} "
            "files; export it without its sources and documents"
        )
    for each in entries:
        paths = PurePosixPath(each.filename), PureWindowsPath(each.filename)
        if any(path.anchor or ".." in path.parts for path in paths):
            raise InputError(
                f"holds '{each.filename}', which would be written outside its folder; do not use it"
            )


@cache  # and removed when the program ends
def _home() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="ftcsim-fmu-", ignore_cleanup_errors=True)
