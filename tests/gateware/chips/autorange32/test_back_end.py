"""The back-end alone under Verilator, against arithmetic that the model has no part in."""

import numpy as np

from nefil_gateware.chips.autorange32.back_end import BackEnd
from support.bench import Bench


def test_the_port_carries_a_plain_convolution_of_the_codes():
    back_end = BackEnd(line_bits=8)
    inputs = {"valid": back_end.valid, "code": back_end.code, "delta": back_end.controls["delta"]}
    bench = Bench(back_end, inputs, {"strobe": back_end.strobe, "data": back_end.lines[0]})
    codes = np.random.default_rng(1).integers(-512, 512, (160, 32))
    codes[:, :2] = [511, -512]
    triangle = np.convolve(np.ones(16, int), np.ones(16, int))
    words = np.array([np.convolve(column, triangle)[15:160:16] + 8 >> 4 for column in codes.T]).T

    valid = np.resize([1, 0], 2 * codes.size)
    for delta in (0, 1):
        out = bench.run(len(valid) + 40, valid=valid, code=np.repeat(codes & 0x3FF, 2), delta=delta)
        sent = out.data[out.strobe == 1].astype(np.uint8).view(">i2").reshape(-1, 32)
        assert np.array_equal(sent, words + delta * np.pad(words[:, :-1], [(0, 0), (1, 0)]))
