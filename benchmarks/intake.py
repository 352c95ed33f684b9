"""Whether the host keeps up with 512 paced channels from a loopback sender, and at what cost.

python benchmarks/intake.py [SECONDS [SPEED]]
"""

import sys

from nefil.bench.intake import CHANNELS, take_in


def main(seconds: float = 30, speed: float = 1) -> int:
    samples, lost, wrong, factor, cpu_s = take_in("sigma512", seconds, speed)
    print(f"{samples} samples of {CHANNELS} channels on disk, {lost} lost, {wrong} wrong")
    print(f"{factor:.2f}× real time")
    print(f"{cpu_s:.1f} s of CPU with start-up and report: {cpu_s * speed / seconds:.0%} of a core")
    return int(bool(lost or wrong))


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:3])))
