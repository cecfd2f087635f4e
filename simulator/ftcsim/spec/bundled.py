"""The models and scenarios that ship with ftcsim."""

from pathlib import Path

from ftcsim.errors import InputError, Problem, choose_from

KINDS = ("model", "scenario", "fault log")


def folder(kind: str) -> Path:
    """Return the folder of the bundled models or scenarios."""
    package = Path(__file__).parents[1]
    # A checkout keeps the files at its root; a wheel carries them inside the package.
    root = package / "data" if (package / "data").is_dir() else package.parents[1]
    return root / f"{kind}s"


def files(kind: str) -> dict[str, Path]:
    """Return the bundled files of one kind, by their names."""
    if kind == "fault log":
        return {"control_rod": folder("model") / "data" / "control_rod_faults.csv"}
    return {path.stem: path for path in sorted(folder(kind).glob("*.toml"))}


def locate(source: str | Path, *kinds: str) -> Path:
    """Return the file at this path if there is one, or else the bundled file of this name and kind."""
    path = Path(source)
    try:
        if path.exists() and not path.is_dir():
            return path
    except (OSError, ValueError):
        return path  # reading it gives the reason
    known = {name: file for kind in kinds for name, file in files(kind).items()}
    name = str(source).lower().replace("-", "_")
    if name in known:
        return known[name]
    for other in set(KINDS) - set(kinds):
        if name in files(other):
            raise InputError(Problem(f"is a bundled {other}; this needs a {kinds[0]}", str(source)))
    is_meant_as_path = bool(path.suffix) or path.name != str(source)
    fix = "check the path" if is_meant_as_path else choose_from(name, known)
    raise InputError(Problem(f"is neither a file nor a bundled {' or '.join(kinds)}; {fix}", str(source)))
