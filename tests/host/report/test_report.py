"""What the page says, for runs of every size."""

import re

import numpy as np
import pytest

from host.checks.synthetic import RATE_HZ, expect, record, summarise
from nefil.report import write_report

PASSED = {"name": "noise floor", "passed": True, "detail": "5.40 µV"}
FAILED = {"name": "tone amplitude", "passed": False, "detail": "channel 3"}

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def page(tmp_path):
    def write(samples=None, *, scenario_toml="", valid=None, theory=True, **changes):
        samples = np.zeros((0, 2), np.int16) if samples is None else samples
        count, channels = samples.shape
        result = {
            "chip": "sigma512",
            "target": "model",
            "channels": channels,
            "rate_hz": RATE_HZ,
            "samples": count,
            "seconds": 0.5,
            "seed": 1,
            "ideal": False,
            "build_id": None,
            "delay_s": 4e-4,
            "complete": True,
            "passed": True,
            "checks": [PASSED],
            "gaps": [],
            "clipping": [],
            "warnings": [],
            "realtime_factor": 1.5,
        }
        site = np.arange(channels)
        write_report(
            tmp_path / "report.html",
            result=result | changes,
            scenario_toml=scenario_toml,
            summary=summarise(samples, valid=valid),
            expectation=expect(channels) if theory else None,
            positions_um=np.column_stack([site // 128 * 250 + site % 2 * 20, site % 128 // 2 * 20]),
        )
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


def test_the_page_has_its_plots_and_needs_nothing_else(page):
    html = page(record(130, 0.1))
    assert re.findall(r'(?:src|href)="(\w+):', html) == ["data"] * 6
    assert "<script" not in html
    assert "url(" not in html


@pytest.mark.parametrize(
    ("count", "channels", "plots"), [(0, 1, 0), (1, 3, 0), (2, 1, 4), (100, 4096, 5), (400, 1, 6)]
)
def test_silent_runs_of_any_size_get_the_plots_that_they_can(page, count, channels, plots):
    html = page(np.zeros((count, channels), np.int16), theory=channels > 1)
    assert html.count("<img") == plots


def test_a_run_that_lost_every_sample_still_has_a_page(page):
    assert "Too few samples" in page(record(2, 0.1), valid=np.zeros(3000, bool))


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({}, "Passed"),
        ({"checks": [PASSED, FAILED], "passed": False}, "Failed"),
        ({"complete": False, "passed": False}, "Incomplete"),
        ({"checks": []}, "Not checked"),
    ],
)
def test_the_verdict_follows_the_result(page, changes, word):
    assert f"<strong>{word}</strong>" in page(**changes)


def test_a_slow_rate_is_given_without_a_prefix(page):
    assert "<dd>375.601 S/s</dd>" in page(rate_hz=375.601)


def test_users_text_stays_text(page):
    text = "<b>{{ 7 * 7 }}</b>"
    html = page(
        scenario_toml=text, warnings=[text], target=text, checks=[PASSED | {"detail": text}]
    )
    assert "<b>" not in html
    assert html.count("&lt;b&gt;{{ 7 * 7 }}&lt;/b&gt;") == 5


def test_gaps_and_clipping_are_listed_and_long_lists_are_cut(page):
    html = page(
        gaps=[{"first_sample": 3000 * k, "count": 30} for k in range(500)],
        clipping=[{"channel": 1, "first_sample": 5, "last_sample": 12_345, "count": 77}],
    )
    assert "<td>3,000</td><td>100 ms</td><td>30</td><td>1 ms</td>" in html
    assert "The first 20 of 500" in html
    assert "<td>1</td><td>5</td><td>12,345</td><td>77</td>" in html
