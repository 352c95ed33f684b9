"""Steps the amplifier through its gains during one run, and measures a tone at each.

python examples/gain_sweep.py [TARGET]
"""

import sys

import nefil
from nefil.measure import fit_sine3

tone = {"kind": "sine", "frequency": "1 kHz", "amplitude": "500 uV"}
scenario = nefil.Scenario("sigma512", channels=12, signals=[tone])

with nefil.connect(scenario, *sys.argv[1:2]) as device:
    print("gain  amplitude_uv  residual_uv")
    for gain in (5, 10, 20, 50, 100, 200):
        device.set(gain=gain)
        device.record("2 ms")  # The anti-aliasing filter settles.
        recording = device.record("10 ms")
        fit = fit_sine3(recording.microvolts[:, 0], recording.rate_hz, 1000)
        print(f"{gain:4}  {fit.amplitude_uv:12.1f}  {fit.residual_rms_uv:11.2f}")
