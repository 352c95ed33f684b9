"""What the view costs at 512 channels, in CPU time. Linux only.

python benchmarks/view.py [FOLDER]: a folder keeps the run for the next time.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from nefil.overrides import scenario_from
from nefil.scenario import changed
from support.browser import chromium, viewed
from support.tapped import run_tapped

SECONDS = 8
COUNT_FRAMES = "window.count = 0; (function tick() { count++; requestAnimationFrame(tick); })()"


def record(folder):
    gains = [100, 20]

    def tap(block, run):
        if gains and block.first_sample > (SECONDS - 1) * block.rate_hz:
            gain, began_s = gains.pop(0), time.thread_time()
            run.change(lambda now: changed(now, {"settings": {"gain": gain}, "signals": None}))
            megabytes = 2e-6 * run.result.samples * run.result.channels
            print(f"gain {gain} after {megabytes:.0f} MB: {time.thread_time() - began_s:.2f} s")

    run_tapped(scenario_from("sigma512", {"channels": 512, "seconds": SECONDS}), folder, tap)


def cpu_s(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def play(folder):
    with chromium() as browser, viewed("view", folder) as (server, url):
        page = browser.new_page(viewport={"width": 1360, "height": 820})
        page.set_default_timeout(120e3)
        page.goto(url)
        page.wait_for_selector("#spectrum .note:has-text('channel')")
        page.evaluate(COUNT_FRAMES)
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def readings():
            metrics = {
                m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]
            }
            return time.monotonic(), page.evaluate("count"), metrics["TaskDuration"], cpu_s(server)

        for high_pass in (False, True):
            page.set_checked("#high-pass", high_pass)
            page.click("#play")
            before = readings()
            time.sleep(SECONDS - 3)
            wall_s, frames, page_s, server_s = (
                b - a for a, b in zip(before, readings(), strict=True)
            )
            print(
                f"high-pass {high_pass}: {frames / wall_s:.0f} frames/s, "
                f"{1e3 * page_s / frames:.1f} ms of the page's thread a frame, "
                f"{server_s / wall_s:.1%} of a core in nefil"
            )
            page.wait_for_selector("#play:has-text('Play')")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if not (folder := Path(sys.argv[1] if sys.argv[1:] else f"{scratch}/run")).exists():
            record(folder)
        play(folder)
