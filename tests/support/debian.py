"""For tests that need what PyPI does not have."""

import os

import pytest


def needs_debian(package, present):
    """Call it in a test or fixture, as in ``needs_debian("git", shutil.which("git"))``.

    It skips where the package is absent, but fails under ``.ci/run``, which should install it.
    """
    if present:
        return
    if os.environ.get("NEFIL_TESTS_NEED_DEBIAN"):
        pytest.fail(f"Debian's {package} is absent: list it in .ci/run", pytrace=False)
    pytest.skip(f"needs Debian's {package}")
