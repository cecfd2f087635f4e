"""An FMU file, unpacked within limits. Nothing here loads its code."""

import hashlib
import io
import stat
import tempfile
import zipfile
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PurePosixPath, PureWindowsPath

from ftcsim.errors import InputError, choose_from
from ftcsim.loop.fmu.description import Description, Variable, read_description
from ftcsim.spec import limits
from ftcsim.spec.reading.fields import Scope

MOST_LISTED = 30  # variables in one message


@dataclass(frozen=True)
class Archive:
    """An FMU file that has been checked and unpacked. `read_archive` makes one."""

    name: str  # as the scenario gives it
    path: Path
    content: bytes = field(compare=False, repr=False)
    description: Description = field(compare=False, repr=False)
    library: str  # its place in the archive
    unpacked: Path  # named after the content

    def variable(self, name: str, *causalities: str) -> Variable:
        """Return the variable with this name and one of these causalities, or raise an `InputError`."""
        variables = self.description.variables
        if name in variables and variables[name].causality in causalities:
            return variables[name]
        what = " or ".join(causalities)
        usable = [each.name for each in variables.values() if each.causality in causalities and each.type]
        listed = ", ".join(usable[:MOST_LISTED])
        if len(usable) > MOST_LISTED:
            listed += f", ... ({choose_from(name, usable)})"
        fix = f"it has {listed}" if usable else f"it has no {what} that is a single number"
        raise InputError(f"{self.name} has no {what} '{name}'; {fix}")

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
        description = _description_in(folder)
    except InputError as error:
        raise InputError(f"'{name}' {error}") from None

    platform = fmpy.platform if description.version == 2 else fmpy.platform_tuple
    file_name = f"{description.identifier}{fmpy.sharedLibraryExtension}"
    binaries = sorted(each.name for each in (folder / "binaries" / platform).glob("*") if each.is_file())
    if not binaries:
        others = ", ".join(sorted(each.name for each in (folder / "binaries").glob("*"))) or "none"
        raise InputError(
            f"'{name}' has no binary for {platform} (it has {others}); export it for this platform"
        )
    if file_name not in binaries:
        raise InputError(f"'{name}' lacks binaries/{platform}/{file_name[:80]}; export it again")
    return Archive(
        name=name,
        path=(scope.folder / name).resolve(),
        content=content,
        description=description,
        library=f"binaries/{platform}/{file_name}",
        unpacked=folder,
    )


def _description_in(folder: Path) -> Description:
    path = folder / "modelDescription.xml"
    if not path.is_file():
        raise InputError(f"is not a valid FMU (it has no {path.name} at its top level); export it again")
    return read_description(path.read_bytes())


def _unpack(content: bytes) -> Path:
    """Return a folder with the archive's files, which are unpacked once in each process."""
    home = Path(_home().name)
    folder = home / hashlib.sha256(content).hexdigest()[:16]
    if folder.is_dir():
        return folder
    partial = tempfile.mkdtemp(dir=home)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_entries(archive.infolist())  # zipfile reads no more of an entry than its stated size
            for entry in archive.infolist():
                _extract(archive, entry, partial)
    except InputError:
        raise
    except Exception as error:  # zipfile has its own, and so has each method of compression
        reason = " ".join(str(error).replace(partial, "").split())[:300]
        raise InputError(f"is not a valid FMU ({reason}); export it again") from None
    return Path(partial).rename(folder)


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, folder: str) -> None:
    """Unpack one entry. A program stays executable, for an FMU may start one that it brings along."""
    entry.filename = entry.filename.replace("\\", "/")  # as some tools on Windows write it
    path = Path(archive.extract(entry, folder))
    unix_mode = entry.external_attr >> 16
    if unix_mode & (stat.S_IXUSR | stat.S_IXGRP | stat.S_IXOTH):
        path.chmod(path.stat().st_mode | stat.S_IXUSR)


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
