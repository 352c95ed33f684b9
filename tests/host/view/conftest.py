import json

import pytest

import nefil


@pytest.fixture(scope="package")
def finished(tmp_path_factory):
    """Tones of 100 µV × the channel's number, three of them saved, and a gap at 0.5 s."""
    folder = tmp_path_factory.mktemp("view") / "run"
    tones = [
        {"kind": "sine", "channels": str(n), "frequency": "1 kHz", "amplitude": n * 100e-6}
        for n in (1, 2, 3)
    ]
    changes = [{"at": "0.7 s", "settings": {"aaf": 63}}]
    scenario = nefil.Scenario(
        "sigma512", channels=4, saved_channels="1-3", seconds=1, signals=tones, changes=changes
    )
    result = nefil.run(scenario.replace(ideal=True), "model", folder, check=False).to_dict()
    result["gaps"] = [{"first_sample": 15_000, "count": 1500}]
    result["warnings"] = ["<img src=x> stays text"]
    (folder / "result.json").write_text(json.dumps(result))
    return folder
