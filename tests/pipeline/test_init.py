"""`pmdp init`, and the messages that lead to it."""

import warnings

import pytest
from commands import PMDP, ROOT, call

from pmdp.errors import InputError, Notice
from pmdp.pipeline.starter import mind_edited_defaults, write_starters


def test_it_writes_the_bundled_files_and_overwrites_nothing(tmp_path):
    (tmp_path / "a b/config").mkdir(parents=True)
    (tmp_path / "a b/config/quick.yaml").write_text("mine")
    (tmp_path / "a b/config/restaurant.yaml").symlink_to(tmp_path / "elsewhere")
    printed = call([*PMDP, "init", "a b"], tmp_path)
    assert "left as they are: a b/config/quick.yaml, a b/config/restaurant.yaml" in printed
    assert (tmp_path / "a b/config/quick.yaml").read_text() == "mine"
    assert not (tmp_path / "elsewhere").exists()
    for file in ("config/config.yaml", "examples/machine.xlsx", "examples/pond.yaml"):
        assert (tmp_path / "a b" / file).read_bytes() == (ROOT / file).read_bytes()
    assert not write_starters(tmp_path / "a b")[0]


@pytest.mark.parametrize("folder", [".", "examples/deeper"])
def test_a_file_in_the_way_stops_it_before_anything_is_written(tmp_path, folder):
    (tmp_path / "examples").write_text("mine")
    with pytest.raises(InputError, match="examples: is in the way"):
        write_starters(tmp_path / folder)
    assert [each.name for each in tmp_path.iterdir()] == ["examples"]


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("run --configfile ./config/quick.yaml", True),
        ("check examples/machine.csv", True),
        ("check examples/absent.csv", False),
    ],
)
def test_a_missing_bundled_file_names_it(tmp_path, command, named):
    assert ("pmdp init" in call([*PMDP, *command.split()], tmp_path, status=2)) == named


def test_an_edited_copy_of_the_default_config_is_not_ignored_in_silence(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_starters(tmp_path)
    copy = tmp_path / "config/config.yaml"
    with warnings.catch_warnings(action="error"):
        mind_edited_defaults([])
        copy.write_text(copy.read_text().replace("seed: 1", "seed: 2"))
        mind_edited_defaults(["./config/config.yaml"])
    with pytest.warns(Notice, match="not read unless it follows --configfile"):
        mind_edited_defaults(["config/quick.yaml"])
