"""The stimulus and the chip, with a script in the firmware's place and a ROM in the host's."""

from collections.abc import Mapping, Sequence

from migen import READ_FIRST, ClockDomain, If, Module, Signal

from nefil_gateware.dsp.pipeline import block_ram
from nefil_gateware.emulator import Engine
from nefil_gateware.spec import EmulatorSpec, Write
from nefil_gateware.standalone.script import ScriptedRegisters

RESET_CLOCKS = 16


class Standalone(Module):
    """It resets itself at power-up. ``replay`` is the feed's words; the last ``replay_row`` of
    them then repeat.

    Ports
    -----
    run : in. While it is low no frame starts.
    started : out, the bring-up is over.
    """

    def __init__(
        self,
        spec: EmulatorSpec,
        first: Mapping[str, Sequence[int]],
        writes: Sequence[Write],
        replay: Sequence[int] = (),
        replay_row: int = 0,
    ) -> None:
        self.run, self.started = Signal(), Signal()
        self.clock_domains.cd_sys = ClockDomain("sys")
        self.submodules.registers = registers = ScriptedRegisters(spec.registers, first, writes)
        feed_words = 16 << spec.channels.bit_length()
        self.submodules.engine = engine = Engine(spec, feed_words, registers)

        brought_up = spec.design.bring_up_frames
        age = Signal(RESET_CLOCKS.bit_length(), reset_less=True)
        self.comb += [
            self.cd_sys.rst.eq(~age[-1]),
            registers.frame.eq(engine.frame),
            registers.held.eq(engine.held),
            engine.limit.eq(registers.limit),
        ]
        self.sync += [
            If(~age[-1], age.eq(age + 1)),
            engine.sequencer.may_frame.eq(self.run),
            If((engine.frame >= brought_up) & (engine.limit > brought_up), self.started.eq(1)),
        ]
        if replay:
            self._feed(replay, replay_row)

    def _feed(self, words: Sequence[int], row: int) -> None:
        rom, feed = block_ram(32, len(words), "replay", words), self.engine.feed
        reader = rom.get_port(mode=READ_FIRST)
        self.specials += rom, reader
        self.comb += feed.push_word.eq(reader.dat_r)
        room = Signal(32)
        self.comb += room.eq(feed.limit - feed.accepted)
        self.sync += [
            feed.push.eq(room > 1),
            If(
                room > 1,
                reader.adr.eq(reader.adr + 1),
                If(reader.adr == len(words) - 1, reader.adr.eq(len(words) - row)),
            ),
        ]
