"""Every quantity that the equations take. A name ends in its unit."""

import math
from dataclasses import dataclass
from typing import Any

from nefil.parameters import Flag, Integer, Parameter, Quantity

BOLTZMANN_J_K = 1.380649e-23
ELECTRON_C = 1.602176634e-19
ROOM_K = 300.0

_UNITS = {
    "_v_rthz": "V/rtHz",
    "_v_s": "V/s",
    "_bit_s": "bit/s",
    "_j_mm2": "J mm2",
    "_ff_um2": "fF/um2",
    "_v": "V",
    "_a": "A",
    "_w": "W",
    "_j": "J",
    "_f": "F",
    "_s": "s",
    "_k": "K",
    "_hz": "Hz",
    "_ohm": "ohm",
    "_siemens": "S",
    "_db": "dB",
    "_deg": "deg",
    "_mm2": "mm2",
    "_um2": "um2",
}


def split_unit(name: str) -> tuple[str, str]:
    """``noise_v`` is ``noise``, in ``V``."""
    suffix = next((each for each in _UNITS if name.endswith(each)), "")
    return name.removesuffix(suffix), _UNITS.get(suffix, "")


@dataclass(frozen=True)
class _Between(Quantity):
    """Its limits themselves are not allowed."""

    def parse(self, value: Any) -> float:
        if (number := super().parse(value)) in self.limits:
            raise self._refuse(value)
        return number

    @property
    def allowed(self) -> str:
        return "more than 0" + (
            f" and less than {self.limits[1]:g}" * math.isfinite(self.limits[1])
        )


def _positive(name: str, doc: str, below: float = math.inf) -> Parameter:
    return _Between(name, doc, unit=split_unit(name)[1], limits=(0, below))


def _from(least: float, name: str, doc: str, most: float = math.inf) -> Parameter:
    return Quantity(name, doc, unit=split_unit(name)[1], limits=(least, most))


def _count(name: str, doc: str, least: int = 1, most: int = 1 << 24) -> Parameter:
    return Integer(name, doc, limits=(least, most))


INPUTS = {
    each.name: each
    for each in (
        _positive("adc_step_v", "one code of the ADC, at the ADC's input"),
        _from(0, "alpha", "the constant-phase element's exponent; 1 is a capacitor", 1),
        _positive("area_mm2", "a channel's area"),
        _positive("bandwidth_hz", "the bandwidth"),
        _positive("capacitance_f", "the capacitance"),
        _positive("capacitor_density_ff_um2", "the process's capacitance to an area"),
        _count("channels", "how many channels share it"),
        _positive("chop_hz", "the chopper's frequency"),
        _count("coarse_bits", "the coarse DAC's width", most=32),
        _positive("corner_hz", "the wanted high-pass corner"),
        _positive("current_a", "a channel's supply current"),
        _from(0, "dac_ratio", "the feedback DAC's capacitance over the input's"),
        _positive("dac_step_v", "one step of the feedback DAC, at the input"),
        _count("decimation", "the ratio of the filter's two rates"),
        _positive("density_v_rthz", "the white noise, at the input"),
        _from(-math.inf, "difference_a", "one side's current less the other's"),
        Flag("differential", "whether there are two sets of input and feedback capacitors"),
        _from(0, "electrode_ohm", "the electrode's impedance"),
        _positive("enob_bits", "effective bits"),
        _positive("error", "the share of a step that may be left unsettled", below=1),
        _positive("feedback_f", "the feedback capacitor"),
        _positive("feedback_gain", "the digital gain in the feedback path"),
        _count("fine_bits", "the fine DAC's width", most=32),
        _from(0, "flicker_corner_hz", "where the 1/f noise equals the white"),
        _positive("fom_j", "a channel's energy to a conversion step"),
        _positive("frequency_hz", "the signal's frequency"),
        _positive("gain", "the mid-band voltage gain, as a ratio"),
        _positive("gamma", "the transistors' channel-noise factor"),
        _positive("gm_siemens", "the transconductance"),
        _positive("high_hz", "the band's upper end"),
        _count("input_bits", "the width of the filter's input", most=64),
        _positive("input_ohm", "the front end's input impedance"),
        _count("lanes", "how many wires or pairs share the words"),
        _count("line_bits", "bits on the wire for one sample, after any line code"),
        _positive("load_f", "the load capacitor"),
        _from(0, "load_gm_siemens", "the loads' transconductances together, gm3 + gm5"),
        _positive("loop_gain", "the gain from the DAC round to the ADC"),
        _from(0, "low_hz", "the band's lower end"),
        _positive("mirror_ratio", "the output mirror's current gain, B"),
        _positive("nef", "the noise efficiency factor"),
        _positive("noise_v", "the rms noise, at the input"),
        _count("order", "the filter's order", most=32),
        _from(0, "output_gm_siemens", "the output devices' transconductances, gm7 + gm9"),
        _from(1, "oversampling", "the oversampling ratio"),
        _positive("parallel_ohm", "the electrode's charge-transfer resistance"),
        _from(0, "parasitic_f", "the amplifier's own input capacitance"),
        _positive("peak_v", "the largest sine's peak, at the input"),
        _positive("pole_hz", "a low-pass pole"),
        _count("position", "the channel's place in the chain, from 1"),
        _from(0, "positive_feedback", "the cross-coupled load's share, alpha, under 1", 1),
        _positive("power_w", "the power: a channel's, or the converter's"),
        _positive("rate_hz", "the sample rate: a channel's, or the converter's"),
        _count("replaced", "how many of them the checker refuses", least=0),
        _from(0, "reserved_s", "the part of a slot that is not integrated"),
        _from(0, "resistance_ohm", "the resistance; of an electrode, that in series"),
        _count("samples", "how many samples are averaged"),
        _from(1, "slope_factor", "the subthreshold slope factor, n"),
        _from(-math.inf, "sndr_db", "the signal to noise and distortion"),
        _positive("step_v", "one step, at the input"),
        _positive("supply_v", "the supply voltage"),
        _positive("tail_a", "both sides' currents together"),
        _positive("temperature_k", "the temperature"),
        _positive("time_s", "the time that is given to it"),
        _positive("window_s", "the time of integration"),
        _count("word_bits", "the width of the filter's output"),
    )
}
