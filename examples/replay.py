"""Plays an array of your own through the chip, and compares what comes out with what went in.

python examples/replay.py [TARGET]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import nefil

RATE_HZ, CHANNELS = 30_000, 12

# A spike at another time on each channel.
times_ms = np.arange(900)[:, None] / RATE_HZ * 1e3 - np.linspace(3, 25, CHANNELS)
played_uv = -200 * (1 - (times_ms / 0.3) ** 2) * np.exp(-((times_ms / 0.3) ** 2) / 2)

with tempfile.TemporaryDirectory() as folder:
    file = Path(folder) / "spikes.npy"
    np.save(file, played_uv)
    replay = {"kind": "replay", "file": file, "rate": RATE_HZ}
    scenario = nefil.Scenario("sigma512", channels=CHANNELS, signals=[replay])
    with nefil.connect(scenario, *sys.argv[1:2]) as device:
        recorded_uv = device.record().microvolts

print("channel  trough_uv  delay_samples")
for channel, (played, recorded) in enumerate(zip(played_uv.T, recorded_uv.T, strict=True)):
    delay = np.correlate(recorded, played, "full").argmax() - (len(played) - 1)
    print(f"{channel:7}  {recorded.min():9.1f}  {delay:13}")
