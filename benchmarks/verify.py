"""`nefil verify` on clean recordings, and its speed.

python benchmarks/verify.py clean COUNT FIRST_SEED
python benchmarks/verify.py speed CHIP SECONDS
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import signal

import nefil
from nefil.chip import chip_names
from nefil.overrides import scenario_from
from nefil.verify.audit import audit

AUDIT = Path(__file__).resolve().parents[1] / "examples/scenarios/audit.toml"
INTAN_STEP_UV = 0.195
_BAND = signal.butter(3, [0.02, 0.4], "bandpass", output="sos")
FILTERS = (
    lambda x: signal.sosfilt(_BAND, x, axis=0),
    lambda x: signal.sosfiltfilt(_BAND, x, axis=0),
    lambda x: signal.sosfilt(signal.butter(1, 1 / 15_000, "highpass", output="sos"), x, axis=0),
    lambda x: signal.sosfilt(signal.butter(4, 1 / 15, output="sos"), x, axis=0),
    lambda x: signal.lfilter(*signal.iirnotch(1 / 300, 5), x, axis=0),
)
"""Their corners are shares of the Nyquist frequency."""


def clean(folder: Path, count: int, first_seed: int) -> None:
    """Of each ten: four exact, one rescaled, and one through each filter."""
    chips, file = chip_names(), folder / "theirs.npy"
    tally: Counter[str] = Counter()
    for number in range(count):
        random, way = np.random.default_rng(first_seed + number), number % 10
        keys = {"chip": chips[number % len(chips)], "channels": 12, "seed": first_seed + number}
        scenario = scenario_from(AUDIT, keys)
        late, samples = random.integers(1500), random.integers(2000, 9000)
        scenario = scenario.replace(seconds=(late + samples) / scenario.rate_hz)
        with nefil.connect(scenario, "model") as device:
            recording = device.record()
        steps, step_uv = recording.steps, recording.step_uv
        if way == 4:
            steps, step_uv = recording.microvolts / INTAN_STEP_UV, INTAN_STEP_UV
        elif way > 4:
            steps = FILTERS[way - 5](steps.astype(float))
        np.save(file, np.rint(steps[late:]).astype(np.int32))
        try:
            result = audit(file, scenario, channels=12, scale_uv=step_uv)
            verdict = result.findings or result.mode
        except nefil.InputError as error:
            verdict = [error]
        if isinstance(verdict, list):
            print(keys, f"way {way}:", verdict[:3], flush=True)
        tally["with findings" if isinstance(verdict, list) else verdict] += 1
    print(dict(tally))


def speed(folder: Path, chip: str, seconds: float) -> None:
    scenario = scenario_from(AUDIT, {"chip": chip, "channels": 64, "seconds": seconds})
    for name in ("theirs", "reference"):
        nefil.run(scenario, "model", folder / name, check=False)
    for name, run in (("with --reference", folder / "reference"), ("running the model", None)):
        began_s = time.process_time()
        result = audit(folder / "theirs/recording", scenario, run=run)
        factor = seconds / (time.process_time() - began_s)
        print(f"{name}: {factor:.1f}×, passed {result.passed}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1] == "clean":
            clean(Path(scratch), int(sys.argv[2]), int(sys.argv[3]))
        else:
            speed(Path(scratch), sys.argv[2], float(sys.argv[3]))
