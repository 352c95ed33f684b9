"""The number formats of the amplifier and 10-bit converter in ``sar``."""

from nefil_gateware.registers import Register

CODE_BITS = 10
LOWEST_CODE, HIGHEST_CODE = -(1 << CODE_BITS - 1), (1 << CODE_BITS - 1) - 1
INPUT_SHIFT, INPUT_BITS = 5, 18
"""The amplifier resolves 2^5 voltage steps, over ±15.6 mV."""
CODES_PER_VOLT_STEP = 4
GAIN_SHIFT = 13
FRACTION_BITS = 8
"""Of a code, before the decision."""
CUBIC_UNITY_BITS = 20

REGISTERS = (
    Register("sar_gain", 17, "Codes a volt at the amplifier's input, in fours."),
    Register("sar_cubic", 17, "The cubic term's share at full scale, in 2^-20."),
)


def register_values(codes_per_volt: float, cubic_share: float) -> dict[str, int]:
    return {
        "sar_gain": round(codes_per_volt / CODES_PER_VOLT_STEP),
        "sar_cubic": round(cubic_share * (1 << CUBIC_UNITY_BITS)),
    }
