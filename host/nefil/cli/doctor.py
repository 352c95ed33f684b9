"""Say what is installed, and how to get what is missing."""

import argparse

from nefil.cli.outcome import Outcome, columns
from nefil.errors import DeviceError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def execute(arguments: argparse.Namespace) -> Outcome:
    from dataclasses import asdict

    from nefil.installation import survey

    findings = survey()
    rows = [
        (
            "ok" if each.found else "MISSING" if each.required else "absent",
            each.name,
            each.purpose,
            each.detail if each.found else f"{each.detail}; {each.remedy}",
        )
        for each in findings
    ]
    passed = all(each.found for each in findings if each.required)
    data = {"passed": passed, "tools": [asdict(each) for each in findings]}
    return Outcome(data, columns(rows), 0 if passed else DeviceError.exit_status)
