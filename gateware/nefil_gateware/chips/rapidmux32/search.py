"""The binary search for each channel's offset, and the watch that starts it again."""

from migen import Cat, If, Mux, Signal

from nefil_gateware.chips.rapidmux32 import spec
from nefil_gateware.dsp.pipeline import At, Pipeline, signed

_STATE = {
    "code": spec.CODE_BITS,
    "bit": spec.CODE_BITS,
    "sum": spec.SUM_BITS,
    "strikes": spec.BLOCK_COUNT_BITS,
    "saturated": 1,
}
_TOP_BIT, _TOP_CODE = 1 << spec.CODE_BITS - 1, (1 << spec.CODE_BITS) - 1
SETTINGS = {
    "search_target": signed(spec.SUM_BITS),
    "search_period": spec.BLOCK_COUNT_BITS,
    "drift_limit": spec.SUM_BITS - 1,
    "drift_blocks": spec.BLOCK_COUNT_BITS,
}


class Search(Pipeline):
    """The two DACs' codes are one number, found from its top bit. So the fine DAC is at its least
    while the coarse one is chosen: from mid-scale it could not reach all that is left.

    Ports
    -----
    valid, channel, last, result : in.
    settings : in, as the registers of the same names.
    used : out, the fields of ``BEATS``: the result, and how it was taken.
    code : out, for the channel's next slot.
    began : out, a search starts with that slot.
    """

    def __init__(self, channels: int, valid: At, channel: At, last: At, result: At) -> None:
        super().__init__()
        self.settings = {name: Signal(shape, name=name) for name, shape in SETTINGS.items()}
        ends, ordered = self._blocks(valid, last)
        stored, store = self.state(
            "search", sum(_STATE.values()), channels, valid, channel, self.fresh(valid, last)
        )
        code, bit, before, strikes, saturated = self.unpack(stored, list(_STATE.values()))
        searching = self.reg(lambda b: b != 0, bit)
        self.used = {"result": result, "searching": searching, "code": code, "saturated": saturated}

        total = self.total([before, result], signed(spec.SUM_BITS))
        keep = self.reg(lambda t, least: t >= least, total, self.settings["search_target"])
        tried = self.reg(lambda c, b, k: Mux(k, c, c & ~b) | b[1:], code, bit, keep)
        stuck, strikes_now, drifted = self._watch(total, code, searching, strikes)

        began = self.wire(lambda e, s, o, d: e & ~s & (o | d), ends, searching, ordered, drifted)

        def field(within: At, at_end: At, at_start: int, bits: int) -> At:
            return self.reg(
                lambda w, x, e, b: Mux(b, at_start, Mux(e, x, w)),
                *(within, at_end, ends, began),
                shape=bits,
            )

        self.code = field(code, tried, _TOP_BIT, spec.CODE_BITS)
        store(
            self.code,
            field(bit, self.field(bit, 1, spec.CODE_BITS - 1), _TOP_BIT, spec.CODE_BITS),
            self.reg(lambda t, e: Mux(e, 0, t), total, ends, shape=spec.SUM_BITS),
            field(strikes, strikes_now, 0, spec.BLOCK_COUNT_BITS),
            field(saturated, stuck, 0, 1),
        )
        self.began = self.reg(lambda b, v: b & v, began, valid)

    def _blocks(self, valid: At, last: At) -> tuple[At, At]:
        """Whether this frame ends a block, and whether every channel is to search after it."""
        frame, age = Signal(max=spec.BLOCK_FRAMES), Signal(spec.BLOCK_COUNT_BITS, reset=1)
        ends, ordered, first = Signal(), Signal(), Signal(reset=1)
        period = self.settings["search_period"]
        self.comb += [
            ends.eq(frame == spec.BLOCK_FRAMES - 1),
            ordered.eq(first | ((period != 0) & (age >= period))),
        ]
        self.sync += If(
            valid.signal & last.signal,
            frame.eq(frame + 1),
            If(ends, first.eq(0), age.eq(Mux(ordered | (period == 0), 1, age + 1))),
        )
        return At(ends, valid.clock), At(ordered, valid.clock)

    def _watch(self, total: At, code: At, searching: At, strikes: At) -> tuple[At, At, At]:
        """At a block's end: the DACs can go no further; blocks in a row outside; too many."""
        limit, patience = self.settings["drift_limit"], self.settings["drift_blocks"]
        lowest = Signal(signed(spec.SUM_BITS))
        self.sync += lowest.eq(0 - Cat(limit, 0))
        high = self.reg(lambda t, s, most: (t > most) & ~s, total, searching, limit)
        low = self.reg(lambda t, s: (t < lowest) & ~s, total, searching)
        stuck = self.wire(lambda h, x, c: h & (c == _TOP_CODE) | x & (c == 0), high, low, code)
        now = self.reg(
            lambda n, h, x, s: Mux((h | x) & ~s & (patience != 0), n + 1, 0),
            *(strikes, high, low, stuck),
            shape=spec.BLOCK_COUNT_BITS,
        )
        return stuck, now, self.reg(lambda n: (n != 0) & (n >= patience), now)
