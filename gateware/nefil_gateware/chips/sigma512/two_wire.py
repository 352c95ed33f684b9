"""The programming interface. The paper does not publish the die's, so this one is nefil's own.

Both wires rest high. The master drives ``scl``; anyone may pull ``sda`` low. A message opens with
``sda`` falling while ``scl`` is high. Its bits follow, highest first, read as ``scl`` rises:

    operation (3)   address (7)   data (16)   acknowledgement (1, low)   one idle bit

Modules have no addresses. A token runs down a chain through them, and its holder answers.
"""

from migen import READ_FIRST, Case, Cat, If, Module, Signal

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.spec import DATA_BITS, MESSAGE_BITS, Operation
from nefil_gateware.dsp.pipeline import block_ram

_HEADER_BITS = spec.OPERATION_BITS + spec.ADDRESS_BITS
_FOR_ALL = spec.OPERATION_BITS - 1
"""The bit of an operation that is set where it needs no token."""


class Controller(Module):
    """The firmware's shift register onto the wires. A bit takes four clocks.

    Ports
    -----
    message : in, sent whenever the bit above it flips.
    reply : out, from bit 0: the acknowledgement's level, the data as read, the bit that flipped.
    silent : out, 1 + the place in the chain of the first module that did not answer, or 0.
    scl, pull : out. ``pull`` takes ``sda`` low.
    sda : in.
    """

    def __init__(self, message: Signal, sda: Signal) -> None:
        self.scl, self.pull = Signal(reset=1), Signal()
        self.silent = Signal(max=spec.MAX_MODULES + 1)

        shifter, done = Signal(MESSAGE_BITS + 2), Signal()
        left, quarter = Signal(max=len(shifter) + 1), Signal(2)
        holder = Signal.like(self.silent)
        operation = message[MESSAGE_BITS - spec.OPERATION_BITS : MESSAGE_BITS]
        self.reply = Cat(shifter[1 : DATA_BITS + 2], done)
        finish = [
            done.eq(message[-1]),
            If(shifter[0] & ~operation[_FOR_ALL] & (self.silent == 0), self.silent.eq(holder + 1)),
            If(operation == Operation.PASS.value, holder.eq(holder + 1)),
            If(operation == Operation.RECALL.value, holder.eq(0)),
        ]
        quarters = {
            0: self.scl.eq(0),
            1: self.pull.eq(~shifter[-1]),
            2: self.scl.eq(1),
            3: [shifter.eq(Cat(sda, shifter)), left.eq(left - 1), If(left == 1, *finish)],
        }
        self.sync += If(left != 0, quarter.eq(quarter + 1), Case(quarter, quarters)).Elif(
            message[-1] != done,
            shifter.eq(Cat(1, 1, message)),
            left.eq(len(shifter)),
            self.pull.eq(1),
        )


class ControlPort(Module):
    """One module's end of the wires, and all that they set in it.

    Ports
    -----
    scl, sda, token : in.
    plugged : in. While it is low the module hears nothing, and the token stops there.
    pull : out, takes ``sda`` low.
    token_out : out, to the next module.
    settings : out, by name; ``dac`` is the plating DAC.
    pixels : a read port on the pixels' switches, ``PIXELS_PER_WORD`` to a word.
    """

    def __init__(self, scl: Signal, sda: Signal, token: Signal, plugged: Signal) -> None:
        self.pull, self.token_out = Signal(), Signal()
        self.settings = {r.name: Signal(r.bits, name=r.name) for r in spec.module_settings()}
        self.settings["dac"] = Signal(spec.DAC_BITS + 1, name="dac")

        memory = block_ram(DATA_BITS, spec.MODULE_CHANNELS // spec.PIXELS_PER_WORD, "pixels")
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        self.pixels = memory.get_port(mode=READ_FIRST)
        self.specials += memory, writer, self.pixels

        header, data = Signal(_HEADER_BITS), Signal(DATA_BITS)
        address, operation = header[: spec.ADDRESS_BITS], header[spec.ADDRESS_BITS :]
        count = Signal(max=MESSAGE_BITS + 3)
        passed, mine, scl_was, sda_was = Signal(), Signal(), Signal(reset=1), Signal(reset=1)
        self.comb += [
            self.token_out.eq(token & passed),
            mine.eq(plugged & (operation[_FOR_ALL] | (token & ~passed))),
            writer.adr.eq(address),
            writer.dat_w.eq(data),
        ]
        by_address = dict(enumerate(self.settings.values()))
        write = [
            Case(address, {n: setting.eq(data) for n, setting in by_address.items()}),
            writer.we.eq(address >= spec.PIXELS_ADDRESS),
        ]
        carry_out = {
            Operation.WRITE.value: write,
            Operation.BROADCAST.value: write,
            Operation.PASS.value: passed.eq(1),
            Operation.RECALL.value: passed.eq(0),
        }
        fetch = Case(address, {n: data.eq(setting) for n, setting in by_address.items()})
        rise = [
            count.eq(count + 1),
            If(count < _HEADER_BITS, header.eq(Cat(sda, header))).Elif(
                count < MESSAGE_BITS, data.eq(Cat(sda, data))
            ),
        ]
        fall = [
            self.pull.eq(0),
            If(
                mine & (count >= _HEADER_BITS),
                If(count == MESSAGE_BITS, self.pull.eq(1), Case(operation, carry_out)),
                If(
                    (count < MESSAGE_BITS) & (operation == Operation.READ.value),
                    self.pull.eq(~data[-1]),
                ),
            ),
        ]
        self.sync += [
            scl_was.eq(scl),
            sda_was.eq(sda),
            writer.we.eq(0),
            If(scl & scl_was, If(sda_was & ~sda, count.eq(0)), If(count == _HEADER_BITS, fetch))
            .Elif(scl, *rise)
            .Elif(scl_was, *fall),
        ]
