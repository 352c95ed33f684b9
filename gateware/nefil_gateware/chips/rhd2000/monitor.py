"""What the SoC notes of the bus: counts of errors, the sensors' readings, and a log."""

from collections.abc import Mapping

from migen import Case, Cat, If, Module, Mux, Signal

from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.chips.rhd2000.commands import Commands, Decoded
from nefil_gateware.register_file import RegisterFile


class Monitor(Module):
    """The log leaves out each plain CONVERT of the next amplifier. It rests while scans are late,
    as they are once a run has ended. Counts of errors stop at their top.

    Ports
    -----
    word, answered : in, a pulse as a word ends, and the command that it answered.
    reply : in, the first core's, a clock later.
    events : in, pulses, by the register that counts them.
    """

    def __init__(
        self,
        registers: RegisterFile,
        commands: Commands,
        answered: Decoded,
        events: Mapping[str, Signal],
    ) -> None:
        self.word, self.reply = Signal(), Signal(spec.WORD_BITS)

        # Late scans count once a good one follows: a master may well start early, and stop late.
        missed, begun, latest = Signal(spec.COUNT_BITS), Signal(), commands.decoded
        counts = [(registers[name], event) for name, event in events.items()]
        counts.append((missed, commands.done & latest.starts & latest.late & begun))
        self.sync += [
            If(now & (count != 2 ** len(count) - 1), count.eq(count + 1)) for count, now in counts
        ]
        self.sync += If(commands.take, begun.eq(1), registers["spi_late_scans"].eq(missed))
        self.comb += [
            registers["output_format"].eq(commands.registers[4]),
            registers["calibrated"].eq(commands.calibrated),
        ]

        words, length = registers["spi_words"], registers["log_length"]
        numbers, pairs = registers.table("log_word"), registers.table("log_pair")
        command, reading = Signal.like(answered.command), Signal.like(answered.reading)
        logging, sensing, primed = Signal(), Signal(), Signal(spec.PIPELINE_WORDS)
        place = Signal(max=spec.LOG_ENTRIES)
        readings = {n: registers[f"{k}_code"].eq(self.reply) for n, k in enumerate(spec.READINGS)}
        self.sync += [
            logging.eq(self.word & primed[-1] & ~answered.routine & ~answered.late),
            sensing.eq(self.word & answered.senses),
            If(
                self.word,
                words.eq(words + 1),
                primed.eq(Cat(1, primed)),
                command.eq(answered.command),
                reading.eq(answered.reading),
            ),
            If(sensing, Case(reading, readings)),
            If(
                logging,
                length.eq(length + 1),
                place.eq(Mux(place == spec.LOG_ENTRIES - 1, spec.LOG_ENTRIES // 2, place + 1)),
            ),
        ]
        for table, entry in ((numbers, words), (pairs, Cat(command, self.reply))):
            self.comb += [table.adr.eq(place), table.dat_w.eq(entry), table.we.eq(logging)]
