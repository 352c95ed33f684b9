import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from support.cli import run_process
from support.debian import needs_debian

ROOT = Path(__file__).resolve().parents[1]
CLEAN = {"PYTHONPATH": ""}

pytestmark = pytest.mark.slow


def call(*command, cwd):
    done = run_process(*command, cwd=cwd, env=CLEAN)
    assert done.status == 0, done.stdout + done.stderr
    return done.stdout


def test_the_demo_passes_from_a_wheel_and_from_a_git_url_in_a_clean_environment(tmp_path):
    """The two share the environment, and so its dependencies. It needs PyPI."""
    needs_debian("git", shutil.which("git"))
    if subprocess.run(["git", "-C", ROOT, "rev-parse"], check=False).returncode:
        pytest.skip("this is not a git checkout")
    python, nefil = tmp_path / "env/bin/python", tmp_path / "env/bin/nefil"
    call(sys.executable, "-m", "venv", "--without-pip", "env", cwd=tmp_path)
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-q", ROOT, cwd=tmp_path)
    [wheel] = tmp_path.glob("*.whl")
    page = {f"nefil/view/page/{each.name}" for each in (ROOT / "host/nefil/view/page").iterdir()}
    assert page <= set(zipfile.ZipFile(wheel).namelist())
    pip = (sys.executable, "-m", "pip", "--python", python, "--quiet")

    for source in (wheel, f"git+{ROOT.as_uri()}"):
        call(*pip, "install", "--no-compile", "-c", ROOT / "constraints.txt", source, cwd=tmp_path)
        where = call(python, "-c", "import nefil; print(nefil.__file__)", cwd=tmp_path)
        assert Path(where).is_relative_to(tmp_path / "env")
        # An empty cache makes the first build from the installed sources alone.
        fresh = f"NEFIL_CACHE={tmp_path / 'cache'}"
        assert "passed. Report:" in call("env", fresh, nefil, "run", "sigma512", cwd=tmp_path)
        call(*pip, "uninstall", "--yes", "nefil", cwd=tmp_path)
