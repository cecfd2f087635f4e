"""An installed copy, away from the checkout."""

import os
import shutil
import subprocess
import sys

from helpers import ROOT


def files(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in (folder / "ftcsim").rglob("*")
        if path.is_file()
    }


def test_a_wheel_and_a_git_url_give_the_same_package_and_it_runs_the_demo(tmp_path):
    def call(*command, **options):
        return subprocess.run(
            [*map(str, command)], check=True, stdout=subprocess.PIPE, text=True, **options
        ).stdout

    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    for arguments in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "All"],
    ):
        call("git", *arguments, "-q" if arguments[0] != "add" else "-A", cwd=source)
    pip, offline = [sys.executable, "-m", "pip", "-q"], ["--no-deps", "--no-build-isolation", "--no-index"]
    call(*pip, "wheel", *offline, "-w", tmp_path, source)
    for name, package in {"wheel": next(tmp_path.glob("*.whl")), "git": f"git+{source.as_uri()}"}.items():
        call(*pip, "install", *offline, "--no-compile", "--target", tmp_path / name, package)
    shutil.rmtree(source, ignore_errors=True)
    assert files(tmp_path / "wheel") == files(tmp_path / "git")

    away = {
        "cwd": tmp_path,
        "env": os.environ
        | {"PYTHONPATH": str(tmp_path / "wheel"), "NUMBA_CACHE_DIR": str(tmp_path / "cache")},
    }
    assert call(sys.executable, "-c", "import ftcsim; print(ftcsim.__file__)", **away).startswith(
        str(tmp_path)
    )
    out = call(sys.executable, "-m", "ftcsim", "demo", stderr=(log := (tmp_path / "log").open("w")), **away)
    log.close()
    assert out.count("Agrees.") == 3 and "Compiling" in (tmp_path / "log").read_text()
    assert (tmp_path / "ftcsim-demo/report.html").read_text("utf-8").count('class="screen"') == 3
