"""The units in which headers state a channel's scale."""

from nefil.errors import InputError
from nefil.units import parse_quantity


def microvolts_per(unit: str) -> float | None:
    """The size of a voltage unit in µV, or None if the text is no voltage unit."""
    # UTF-8 that was once read as Windows-1252 is common in headers.
    symbol = unit.replace("Âµ", "u").replace("Î¼", "u").lower()
    symbol = symbol.replace("micro", "u").replace("milli", "m")
    if not symbol[:1].isalpha():
        return None
    try:
        return parse_quantity(f"1e6 {symbol}", "V")
    except InputError:
        return None
