"""Streams for a while, with every word compared with the model, and counts what the link mended.

python examples/soak.py [TARGET [SECONDS [CHANNELS]]]
"""

import sys

import nefil

target, seconds, channels = [*sys.argv[1:4], *("sim", "1", "12")[len(sys.argv) - 1 :]]
scenario = nefil.Scenario("sigma512", channels=channels, signals=[{"kind": "noise", "rms": "1 mV"}])

samples = lost = 0
with nefil.connect(scenario, target) as device:
    # A word that differs from the model's raises nefil.CheckError.
    for block in device.stream(seconds):
        samples += len(block)
        lost += sum(gap.count for gap in block.gaps)
    resent = device.counters().get("packets_resent", 0)

print(f"samples  lost  packets_resent\n{samples:7}  {lost:4}  {resent:14}")
sys.exit(lost > 0)
