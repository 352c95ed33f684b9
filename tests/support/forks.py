"""The command line in a fork of this process, which has its imports and kernels ready."""

import os
import sys
import traceback

from nefil.cli.main import main


def fork_nefil(*words, prepare=lambda: None):
    """The child's id. ``prepare`` runs in the child first."""
    if child := os.fork():
        return child
    status = 70
    try:
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115, PTH123
        prepare()
        status = main([str(word) for word in words])
    except BaseException:
        traceback.print_exc(file=sys.__stderr__)
    finally:
        os._exit(status)


def status_of(child):
    """Negative where a signal ended it."""
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
