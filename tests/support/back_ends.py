"""Exported back-ends, and bugs to plant in them."""

from pathlib import Path

import nefil
from nefil.export import export
from support.runs import SMALL, sine

BY_HAND = Path(__file__).resolve().parents[2] / "examples/backend/my_acspi16.v"
PAPERS = ("acspi16", "autorange32", "chopper16", "rapidmux32", "sigma512")


def tones(chip, **keys):
    """320 samples of a tone on each channel, which a plain build can play."""
    plain = nefil.Scenario(chip, channels=SMALL if chip == "sigma512" else None, **keys)
    tone = sine(plain.rate_hz / 32, "200 uV", frequency_step=plain.rate_hz / 640)
    return plain.replace(signals=[tone], seconds=320 / plain.rate_hz)


def exported_back_end(scenario, folder):
    return folder / export(scenario, folder, vectors=False)["backend"]


def edited(source, path, old, new):
    text = source.read_text()
    assert text.count(old) == 1, f"{source.name} has no single line with {old!r}"
    path.write_text(text.replace(old, new))
    return path
