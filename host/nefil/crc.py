"""zlib's CRC-32, from a library that is four times as fast where it is installed."""

from collections.abc import Callable

crc32: Callable[..., int]
try:
    from zlib_ng.zlib_ng import crc32
except ImportError:  # A board's ARM has no wheel of it.
    from zlib import crc32

__all__ = ["crc32"]
