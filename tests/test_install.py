import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from support.cli import run_process
from support.debian import needs_debian
from support.pages import follow

ROOT = Path(__file__).resolve().parents[1]
CLEAN = {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}

pytestmark = pytest.mark.slow


def call(*command, cwd):
    done = run_process(*command, cwd=cwd, env=CLEAN)
    assert done.status == 0, done.stdout + done.stderr
    return done.stdout


class Environment:
    """A clean one. Filling it needs PyPI."""

    def __init__(self, folder):
        self.folder, self.python = folder, folder / "env/bin/python"
        call(sys.executable, "-m", "venv", "--without-pip", "env", cwd=folder)
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-q", ROOT, cwd=folder)
        [self.wheel] = folder.glob("*.whl")

    def install(self, source):
        pip = (sys.executable, "-m", "pip", "--python", self.python, "--quiet")
        call(*pip, "uninstall", "--yes", "nefil", cwd=self.folder)
        call(
            *pip, "install", "--no-compile", "-c", ROOT / "constraints.txt", source, cwd=self.folder
        )
        where = call(self.python, "-c", "import nefil; print(nefil.__file__)", cwd=self.folder)
        assert Path(where).is_relative_to(self.folder / "env")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return Environment(tmp_path_factory.mktemp("clean"))


def test_the_wheel_has_every_file_of_the_packages(clean):
    needs_debian("git", shutil.which("git"))
    roots = ("gateware", "firmware", "soc", "boards", "host")
    if not (listed := run_process("git", "ls-files", *roots, cwd=ROOT).stdout.split()):
        pytest.skip("this is not a git checkout")
    held = zipfile.ZipFile(clean.wheel).namelist()
    assert {name.partition("/")[2] for name in listed} <= set(held)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_passes_with_no_extra(clean, origin):
    if origin == "git":
        needs_debian("git", shutil.which("git"))
        if subprocess.run(["git", "-C", ROOT, "rev-parse"], check=False).returncode:
            pytest.skip("this is not a git checkout")
    clean.install(clean.wheel if origin == "wheel" else f"git+{ROOT.as_uri()}")
    # An empty cache makes the first build from the installed sources alone.
    fresh, nefil = f"NEFIL_CACHE={clean.folder / 'cache'}", clean.python.with_name("nefil")
    assert "passed. Report:" in call("env", fresh, nefil, "run", "sigma512", cwd=clean.folder)


@pytest.fixture(scope="module")
def with_extras(clean):
    clean.install(f"{clean.wheel}[spikeinterface,nwb]")
    return clean


@pytest.mark.parametrize("page", ["backend.md", "acquisition-builder.md", "algorithm-author.md"])
def test_a_walk_through_works_as_written_from_the_wheel(with_extras, tmp_path, page):
    python, earlier = with_extras.python, []

    def command(program, *words):
        program = python.with_name(program) if program == "nefil" else program
        return run_process(program, *words, cwd=tmp_path, env=CLEAN)

    def snippet(code):
        # A page's snippets are one program, of which only the latest part is heard.
        script = "\n".join([*earlier, 'print("\\f", end="")', code])
        earlier.append(code)
        return call(python, "-c", script, cwd=tmp_path).partition("\f")[2]

    follow(page, tmp_path, command, snippet)
