"""autorange32, measured as its paper did."""

from nefil.chips.autorange32.figures import artifacts, coding, offsets, small_signal

EXPERIMENTS = (
    small_signal.gain,
    small_signal.response,
    small_signal.noise,
    small_signal.interference,
    offsets.offset_search,
    offsets.drift,
    artifacts.dynamic_range,
    artifacts.slew,
    artifacts.under_pulses,
    artifacts.motion,
    artifacts.stimulation,
    coding.compression,
    coding.decoding_error,
    small_signal.silicon,
)
