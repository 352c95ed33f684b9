from types import SimpleNamespace

import numpy as np
import pytest

from nefil.errors import DeviceError
from nefil.link.dma_rings import DmaRings
from nefil.link.packets import WORD_MASK, Batch
from nefil_gateware.dma.spec import DmaRegister


class Buffer(np.ndarray):
    device_address = 0

    def flush(self):
        pass

    freebuffer = flush

    def invalidate(self):
        raise RuntimeError("Buffer Invalidate Failed")


@pytest.mark.parametrize(
    ("read", "cause"),
    [
        (lambda _: WORD_MASK, "reset or loaded again"),
        (lambda _: 0, "reset or loaded again"),
        (lambda at: int(at in (DmaRegister.ENABLE, DmaRegister.OUT_DEVICE)), "Invalidate Failed"),
    ],
)
def test_a_fabric_or_a_cache_that_fails_is_a_device_error_and_still_closes(read, cause):
    bus = SimpleNamespace(read=lambda address, _: [read(address // 4)], write=lambda *_: None)
    rings = DmaRings(bus, 0, lambda shape, dtype, **_: Buffer(shape, dtype), 4, 4)
    with pytest.raises(DeviceError, match=cause):
        rings.take(Batch(4))
    rings.close()
