"""The digital logic: each channel's DAC codes, their search, and the output pins."""

from migen import READ_FIRST, Cat, If, Module, Signal

from nefil_gateware.chips.rapidmux32 import spec
from nefil_gateware.chips.rapidmux32.search import Search
from nefil_gateware.dsp.pipeline import At, block_ram, signed


class BackEnd(Module):
    """Results come back in the order of their slots, after any delay that leaves ``loop_clocks``
    before the same channel's next. It tags them by counting.

    Ports
    -----
    ratio : in, 6, electrodes in a frame.
    settings : in, as ``Search`` has them.
    searches : out, 32, searches begun.

    To the front end:

    select, channel : in, a slot begins, and whose it is. One may come on every clock.
    coarse, fine : out, 4 and 5, one clock later: that channel's codes.
    result_valid, result : in, 9 signed.

    Pins:

    strobe : out, ``data`` holds a beat. A slot has two, as ``spec.BEATS`` lays them out.
    first : out, this beat starts a frame.
    data : out, 10.
    busy : out, no pin: beats are waiting.
    """

    def __init__(self, channels: int) -> None:
        self.ratio, self.searches = Signal(6), Signal(32)
        self.select, self.channel = Signal(), Signal(max=channels)
        self.coarse, self.fine = Signal(spec.COARSE_BITS), Signal(spec.FINE_BITS)
        self.result_valid, self.result = Signal(), Signal(signed(spec.ADC_BITS))
        self.strobe, self.first, self.data = Signal(), Signal(), Signal(spec.DATA_PINS)
        self.busy = Signal()

        tag, last_tag, last = Signal(max=channels), Signal(max=channels), Signal()
        self.comb += last.eq(tag == last_tag)
        self.sync += [
            last_tag.eq(self.ratio - 1),
            If(self.result_valid, If(last, tag.eq(0)).Else(tag.eq(tag + 1))),
        ]
        valid, tagged = At(self.result_valid, 0), At(tag, 0)
        self.submodules.search = search = Search(
            channels, valid, tagged, At(last, 0), At(self.result, 0)
        )
        self.settings = search.settings
        self.sync += If(search.began.signal, self.searches.eq(self.searches + 1))

        codes = block_ram(spec.CODE_BITS, channels, "dac_codes")
        writer = codes.get_port(write_capable=True, mode=READ_FIRST)
        reader = codes.get_port(has_re=True, mode=READ_FIRST)
        self.specials += codes, writer, reader
        self.comb += [
            writer.adr.eq(search.at(tagged, search.code.clock)),
            writer.we.eq(search.at(valid, search.code.clock)),
            writer.dat_w.eq(search.code.signal),
            reader.adr.eq(self.channel),
            reader.re.eq(self.select),
            Cat(self.fine, self.coarse).eq(reader.dat_r),
        ]
        self.loop_clocks = self.latency = search.code.clock + 1

        fields = (search.used[name] for name in spec.BEATS)
        entry = search.wire(lambda t, *parts: Cat(*parts, t == 0), tagged, *fields)
        self._send(search.at(valid, entry.clock), entry.signal)

    def _send(self, valid: Signal, entry: Signal) -> None:
        """Slots come in a burst of half a frame; the pins take the whole frame over them."""
        queue = block_ram(len(entry), 2 * spec.CHANNELS, "beat_queue")
        writer = queue.get_port(write_capable=True, mode=READ_FIRST)
        reader = queue.get_port(mode=READ_FIRST)
        self.specials += queue, writer, reader
        fetched, later = Signal(), Signal(spec.DATA_PINS)
        self.comb += [
            writer.we.eq(valid),
            writer.dat_w.eq(entry),
            self.busy.eq(writer.adr != reader.adr),
        ]
        second = Signal()
        self.sync += [
            If(valid, writer.adr.eq(writer.adr + 1)),
            fetched.eq(0),
            If(self.busy & ~fetched, fetched.eq(1), reader.adr.eq(reader.adr + 1)),
            second.eq(fetched),
            self.strobe.eq(fetched | second),
            If(fetched, Cat(self.data, later, self.first).eq(reader.dat_r)),
            If(second, self.data.eq(later), self.first.eq(0)),
        ]
