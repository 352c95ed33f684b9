"""Measures the chain's response in one recording, with another frequency on each channel.

python examples/frequency_response.py [TARGET]
"""

import math
import sys

import nefil
from nefil.measure import fit_sine3

FREQUENCIES_HZ = (100, 200, 500, 1000, 2000, 3000, 4000, 5800, 8000, 10_000, 12_000, 14_000)
AMPLITUDE_UV = 2000

tones = [
    {"kind": "sine", "channels": channel, "frequency": hertz, "amplitude": f"{AMPLITUDE_UV} uV"}
    for channel, hertz in enumerate(FREQUENCIES_HZ)
]
scenario = nefil.Scenario("sigma512", channels=len(tones), ideal=True, signals=tones)

with nefil.connect(scenario, *sys.argv[1:2]) as device:
    recording = device.record("30 ms")

print("frequency_hz  gain_db")
for channel, hertz in enumerate(FREQUENCIES_HZ):
    fit = fit_sine3(recording.microvolts[:, channel], recording.rate_hz, hertz)
    print(f"{hertz:12}  {20 * math.log10(fit.amplitude_uv / AMPLITUDE_UV):7.2f}")
