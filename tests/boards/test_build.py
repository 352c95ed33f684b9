import csv
import json
import re
from importlib import metadata
from pathlib import Path

import pytest

ETHERNET = "$glbnet$eth_clocks_rx$TRELLIS_IO_IN"


def test_a_build_leaves_its_bitstream_register_map_and_report(build):
    done = build()
    assert done.status == 0
    assert done.json == json.loads(Path("out/report.json").read_text())
    assert Path(done.json["bitstream"]).samefile("out/nefil.bit")
    assert done.json["timing_met"] is True
    assert done.json["clocks"] == {"sys": {"required_hz": 50e6, "achieved_hz": 60e6}}
    assert done.json["resources"]["block RAMs"] == {"used": 1, "available": 2}
    # 12 channels make 1.44 MB/s, and 3 Mbaud carry under 0.3.
    assert done.json["realtime_factor"] == pytest.approx(0.2, abs=0.005)
    with Path("out/registers.csv").open() as table:
        counts = {row["name"]: row["count"] for row in csv.DictReader(table)}
    assert counts["tone0_step"] == "12"
    assert "tone1_step" not in counts


def test_further_seeds_are_tried_until_every_clock_is_met(build, tools):
    tools.route(
        {"sys_clk": (49, 50), ETHERNET: (130, 125)},
        {"sys_clk": (55, 50), ETHERNET: (120, 125)},
        {"sys_clk": (51, 50), ETHERNET: (126, 125)},
    )
    done = build(board="ecpix5")
    assert (done.status, done.json["seed"]) == (0, 3)
    assert Path("out/nefil.bit").read_text() == "routed with seed 3"


def test_a_missed_clock_fails_the_build_and_leaves_nothing_to_flash(build, tools, cli):
    tools.route({"sys_clk": (45, 50)}, {"sys_clk": (48, 50)}, {"sys_clk": (44, 50)})
    done = build("--tries", 3)
    assert (done.status, done.json["timing_met"], done.json["bitstream"]) == (1, False, None)
    assert "sys reached 48.0 of 50 MHz" in done.stderr
    assert not list(Path("out").rglob("*.bit"))
    assert "missed timing" in cli("flash", "out").stderr


def test_a_fast_emulator_has_a_clock_of_its_own_which_is_judged_too(build, tools):
    tools.route({"pll0": (90, 50), "pll1": (80, 100), ETHERNET: (130, 125)})
    done = build("--clock", "100MHz", "--tries", 1, board="ecpix5")
    assert (done.status, done.json["clock_hz"]) == (1, 100e6)
    assert "emu reached 80.0 of 100 MHz. Give --clock 76MHz" in done.stderr
    tools.route({"pll0": (90, 50), ETHERNET: (130, 125)})
    done = build("--clock", "100MHz", "--force", board="ecpix5")
    assert "did not time the clock emu" in done.json["error"]


def test_no_second_seed_is_tried_for_a_clock_far_out_of_reach(build, tools):
    tools.route({"sys_clk": (20, 50)})
    assert build().status == 1
    assert len(tools.calls("nextpnr-ecp5")) == 1


@pytest.mark.parametrize(
    ("timing", "complaint"),
    [
        ({"sys_clk": (60, 50), ETHERNET: (200, 12)}, "for 12 MHz, but it runs at 125"),
        ({"sys_clk": (60, 50)}, "did not time the clock eth"),
    ],
)
def test_a_clock_without_its_constraint_fails_the_build(build, tools, timing, complaint):
    tools.route(timing)
    done = build(board="ecpix5")
    assert done.status == 3
    assert complaint in done.json["error"]


def test_a_failing_tool_is_quoted_and_the_next_build_needs_no_force(build, tools):
    tools.add("yosys", "print('ERROR: out of memory'); sys.exit(1)")
    done = build()
    assert done.status == 3
    assert "out of memory" in done.json["error"]
    assert "yosys.log" in done.json["error"]
    tools.mend_yosys()
    assert build().status == 0


def test_an_overfull_fpga_that_the_estimate_let_through_is_named(build, tools):
    tools.add("nextpnr-ecp5", "print('Info: DP16KD:  210/  208  100%'); sys.exit(1)")
    done = build()
    assert done.status == 2
    assert "210 block RAMs" in done.json["error"]


def test_a_missing_tool_names_the_install_command_and_spares_the_old_build(build, monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    assert build().status == 0
    monkeypatch.setattr(
        metadata,
        "distribution",
        lambda name, real=metadata.distribution: (absent if name.startswith("yowasp") else real)(
            name
        ),
    )
    done = build("--tools", "pypi", "--force")
    assert done.status == 3
    assert "nefil[boards]" in done.json["error"]
    assert Path("out/nefil.bit").exists()


def test_a_build_is_replaced_only_by_force_and_the_users_files_stay(build):
    assert build().status == 0
    Path("out/notes.txt").write_text("mine")
    Path("out/work/stale").touch()
    assert "--force" in build().json["error"]
    assert [build("--force").status for _ in range(2)] == [0, 0]
    assert Path("out/notes.txt").read_text() == "mine"
    assert not Path("out/work/stale").exists()


def test_a_folder_of_other_files_is_never_used(build):
    Path("out").mkdir()
    Path("out/report.json").write_text("[]")
    assert build("--force").status == 2
    assert Path("out/report.json").read_text() == "[]"


def test_address_clock_and_scope_are_in_the_id_and_the_seed_is_not(build, tools):
    def build_id(*flags, mhz=50):
        tools.route(*[{"sys_clk": (90, mhz), ETHERNET: (130, 125)}] * 2)
        return build("--force", "--clock", mhz * 1e6, *flags, board="ecpix5").json["build_id"]

    ids = [build_id(), build_id("--ip", "10.1.2.3"), build_id("--scope"), build_id(mhz=60)]
    assert len(set(ids)) == 4
    assert build_id("--seed", 2) == ids[0]


def test_a_design_too_large_is_refused_early_with_a_size_that_fits(build, tools):
    sizes = ("--channels", 512, "--stages", 2, "--tones", 16, "--sources", "offset")
    done = build(*sizes, board="colorlight_i9")
    assert done.status == 2
    assert "block RAMs" in done.json["error"]
    assert not Path("out").exists()
    assert not tools.calls("yosys")
    advice = re.search(r"channels would fit: nefil build sigma512 (.*)", done.json["error"])
    tools.route({"sys_clk": (60, 50), ETHERNET: (130, 125)})
    assert build(*advice[1].split()).status == 0


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (("--board", "ecpix"), "Did you mean 'ecpix5'"),
        (("--channels", 0), "Give 1 to"),
        (("--stages", 3), "2, 4, 8"),
        (("--tones", 99), "Give 1 to 16"),
        (("--sources", "noise,replai"), "Did you mean 'replay'"),
        (("--clock", "fast"), "--clock"),
        (("--clock", 75), "between 24 MHz"),
        (("--tries", 0), "--tries"),
        (("--ip", "10.0.0.2"), "has no address"),
        (("--board", "ecpix5", "--ip", "10.0.0"), "free IPv4 address"),
        (("--board", "ecpix5", "--ip", "255.255.255.255"), "free IPv4 address"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_written(build, flags, complaint):
    done = build(*flags)
    assert done.status == 2
    assert complaint in done.json["error"]
    assert not Path("out").exists()
