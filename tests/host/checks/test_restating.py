import numpy as np

from nefil.checks import Summary


def test_a_summary_keeps_its_microvolts_when_the_step_grows():
    coarse = np.random.default_rng(1).integers(-300, 500, (6000, 3)).astype(np.int16)
    plain, restated = Summary(3, 20e3, 6000, 2.0), Summary(3, 20e3, 6000, 0.5)
    plain.add(0, coarse[:3500])
    restated.add(0, 4 * coarse[:3500])
    restated.restate(2.0)

    def figures(summary):
        summary.add(3500, coarse[3500:])
        levels, traces = summary.levels, summary.traces
        return (
            *(levels.mean_uv, levels.rms_uv, levels.min_uv, levels.max_uv),
            *(traces.excerpt_uv, *traces.envelope()),
            summary.spectra.spectrum().density,
            summary.snapshots.values(np.arange(3)) * summary.step_uv,
        )

    for ours, theirs in zip(figures(restated), figures(plain), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)
