import json
import time

import numpy as np
import pytest

import nefil
from nefil.view.stored import StoredRun
from support.browser import chromium, viewed

PATIENCE_S = 90
TONE = """
chip = "sigma512"
channels = 2
seconds = 600
ideal = true
[[signal]]
kind = "sine"
channels = "0"
frequency = "200 Hz"
amplitude = "6 mV"
"""
# The rows and the columns of the canvas that have a colour, as shares of the plot's size.
INK = """([red, green, blue, within]) => {
    const canvas = document.querySelector("#traces canvas");
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const [rows, columns] = [new Set(), new Set()];
    for (let at = 0; at < data.length; at += 4) {
        const off = Math.hypot(data[at] - red, data[at + 1] - green, data[at + 2] - blue);
        if (off > within || data[at + 3] < 60) continue;
        rows.add(at / 4 / width | 0);
        columns.add(at / 4 % width);
    }
    const plot = document.querySelector("#traces .u-over");
    return [rows.size / plot.clientHeight, columns.size / plot.clientWidth];
}"""
TRACE, LOSS, LANES_HIGH = (232, 89, 12, 30), (246, 185, 180, 0), 1.3


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    """A script's error, or a request to anywhere but nefil, fails the test."""
    page, faults = browser.new_page(viewport={"width": 1000, "height": 760}), []
    page.set_default_timeout(1e3 * PATIENCE_S)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
    page.on("console", lambda m: "Content Security Policy" in m.text and faults.append(m.text))
    yield page
    page.close()
    assert faults == []


def eventually(read, wanted):
    until_s = time.monotonic() + PATIENCE_S
    while (value := read()) != wanted and time.monotonic() < until_s:
        time.sleep(0.3)
    assert value == wanted


def enter(page, selector, text):
    page.fill(selector, text)
    page.press(selector, "Enter")


def test_the_trace_follows_the_gain_and_a_tones_amplitude(page, tmp_path):
    (tmp_path / "tone.toml").write_text(TONE)
    out = tmp_path / "run"
    words = ("run", tmp_path / "tone.toml", "--target", "model", "--paced", "--view", "--out", out)

    def drawn_mv():
        return page.evaluate(INK, TRACE)[0] * LANES_HIGH * 20 / 2

    def recorded_mv():
        signal = StoredRun(out).streams()["signal"]
        return np.ptp(signal.steps(signal.samples - 1500, signal.samples)[:, 0] * signal.step) / 2e3

    with viewed(*words) as (_, url):
        page.goto(url)
        eventually(lambda: page.input_value("#lanes"), "0-1")
        enter(page, "#lanes", "0")
        page.select_option("#span", label="50 ms")
        page.select_option("#scale", label="20 mV")
        eventually(drawn_mv, pytest.approx(6, rel=0.05))
        assert page.inner_text("#clipped") == "0"

        # The trace is at the electrode, so more gain shows as less range.
        page.select_option("#settings-gain", "200")
        eventually(lambda: drawn_mv() < 3, True)
        eventually(lambda: drawn_mv() / recorded_mv(), pytest.approx(1, rel=0.06))
        eventually(lambda: page.inner_text("#clipped") != "0", True)

        enter(page, "#signals-amplitude", "1 mV")
        eventually(drawn_mv, pytest.approx(1, rel=0.1))

        enter(page, "#signals-amplitude", "1 kHz")
        assert "amplitude" in page.inner_text("#signals .said:visible")
        eventually(lambda: page.input_value("#signals-amplitude"), "1 mV")
        assert page.is_disabled("#settings-sample_rate")

        page.select_option("#settings-gain", "20")
        page.select_option("#signal", "pulses")
        page.wait_for_selector("#add")
        for key, text in {"amplitude": "8 mV", "frequency": "50 Hz", "width": "10 ms"}.items():
            page.fill(f"#signals-{key}", text)
        page.click("#add")
        eventually(lambda: drawn_mv() > 4, True)
        page.click("#remove")
        eventually(drawn_mv, pytest.approx(1, rel=0.1))

    page.wait_for_selector("#trouble:has-text('nefil has exited')")
    changes = nefil.Scenario.load(out / "scenario.toml").changes
    assert [(dict(c["settings"]), len(c["signals"] or ())) for c in changes] == [
        ({"gain": 200}, 0),
        ({}, 1),
        ({"gain": 20}, 0),
        ({}, 2),
        ({}, 1),
    ]
    assert json.loads((out / "result.json").read_text())["gaps"] == []


def test_an_added_signal_stays_chosen_when_an_older_state_comes_late(page, tmp_path):
    (tmp_path / "tone.toml").write_text(TONE)
    words = ("run", tmp_path / "tone.toml", "--target", "model", "--paced", "--view")
    held = []
    with viewed(*words, "--out", tmp_path / "run") as (_, url):
        page.goto(url)
        page.select_option("#signal", "offset")
        page.wait_for_selector("#add")
        page.fill("#signals-level", "1 mV")

        page.route("**/api/state*", lambda route: held.append((route, route.fetch())), times=1)
        eventually(lambda: page.wait_for_timeout(50) or len(held), 1)
        with page.expect_response("**/api/change") as answer:
            page.click("#add")
        assert answer.value.ok
        page.wait_for_timeout(200)
        held[0][0].fulfill(response=held[0][1])

        page.wait_for_selector("#signal option[value='1']", state="attached")
        assert page.input_value("#signal") == "1"


def test_a_finished_run_shows_its_losses_and_its_past_settings(page, finished):
    with viewed("view", finished) as (_, url):
        page.goto(url)
        eventually(lambda: page.inner_text("#lost"), "1,500 in 1 gap")
        assert page.inner_text("#notes li") == "<img src=x> stays text"
        eventually(lambda: page.evaluate(INK, LOSS)[1], pytest.approx(0.05, abs=0.005))
        eventually(lambda: page.input_value("#settings-aaf"), "63")
        assert page.is_disabled("#settings-aaf")

        page.select_option("#span", label="100 ms")
        page.fill("#position", "9000")
        eventually(lambda: page.input_value("#settings-aaf"), "20")
        page.locator("#array rect").nth(2).click()
        page.wait_for_selector("#spectrum .note:has-text('channel 3')")
        page.click("#play")
        eventually(lambda: page.input_value("#position"), "30000")

        page.set_viewport_size({"width": 360, "height": 700})
        eventually(lambda: page.evaluate("document.documentElement.scrollWidth"), 360)
