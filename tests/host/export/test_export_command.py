import numpy as np
import pytest


@pytest.fixture
def shorted(tmp_path):
    (tmp_path / "s.toml").write_text('chip = "acspi16"\nseconds = 0.01\n')
    return ("export", "s.toml", "--no-vectors", "--out", "e")


def test_an_edited_file_is_put_aside_and_never_lost(cli, shorted, tmp_path):
    assert cli(*shorted).status == 0
    (tmp_path / "e/acspi16_backend.v").write_text("// mine\n")
    refused = cli(*shorted)
    assert (refused.status, "--force" in refused.stderr) == (2, True)
    [kept] = cli(*shorted, "--force", "--json").json["put_aside"]
    assert (tmp_path / "e" / kept).read_text() == "// mine\n"
    assert "module acspi16_backend" in (tmp_path / "e/acspi16_backend.v").read_text()


def test_a_folder_of_the_users_is_never_written_to(cli, shorted, tmp_path):
    (tmp_path / "e").mkdir()
    (tmp_path / "e/README.md").write_text("mine")
    assert cli(*shorted, "--force").status == 2
    assert [each.read_text() for each in (tmp_path / "e").iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("flags", "words"), [(("--frames", 0), "Give 1 to"), (("--stages", 3), "cannot have 3 stages")]
)
def test_bad_sizes_are_refused(cli, shorted, tmp_path, flags, words):
    done = cli(*shorted, *flags)
    assert (done.status, words in done.stderr, (tmp_path / "e").exists()) == (2, True, False)


@pytest.mark.slow
def test_a_replay_and_a_change_are_built_in(cli, tmp_path):
    np.save(tmp_path / "x.npy", np.random.default_rng(1).normal(0, 80, (400, 2)).astype("f4"))
    (tmp_path / "s.toml").write_text(
        'chip = "acspi16"\nrecord_startup = true\n'
        '[[signal]]\nkind = "replay"\nfile = "x.npy"\nrate = 20000\nchannels = "0-1"\n'
        '[[change]]\nat = "100 us"\nsettings = { pga = 6 }\n'
    )
    assert cli("export", "s.toml", "--frames", 12, "--json").json["words_checked"] == 96
