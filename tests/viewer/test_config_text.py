"""Naming a file in a config, and leaving the rest as the user wrote it."""

import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from crs.config.load import read_config
from crs.core.messages import CrsError
from crs.viewer.config_text import set_key

LAYOUTS = [
    "name: a  # ours\n",
    "name: a\npreprocess:  # gentle\n    # first\n    agc: 0.5  # s\n# the end\n",
    "name: a\r\npreprocess:\r\n  agc: 0.5\r\n",
    "preprocess: {agc: 0.5}  # gentle\nname: a\n",
    "---\n  name: a\n  preprocess:\n    kill:\n    - {shot: 1}\n  statics: {}\n",
    "name: Żółw  # ça va\n",
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", LAYOUTS)
def test_setting_a_key_and_removing_it_gives_the_same_bytes(write, text, encoding):
    path = write(text.encode(encoding), "line.yaml")
    set_key(path, "preprocess.edits", "line_traces.csv")
    assert read_config(path)["preprocess"]["edits"] == "line_traces.csv"
    set_key(path, "preprocess.edits", None)
    assert path.read_bytes() == text.encode(encoding)


@given(
    keys=st.dictionaries(st.sampled_from(["agc", "edits", "kill"]), st.integers() | st.lists(st.integers())),
    is_flow=st.sampled_from([True, False, None]),
    indent=st.integers(2, 6),
    file=st.text("ab #:'\"é{-", min_size=1).map("{}.csv".format),
)
def test_only_the_one_key_changes(tmp_path_factory, keys, is_flow, indent, file):
    path = tmp_path_factory.getbasetemp() / "keys.yaml"
    path.write_text(
        "# mine\n" + yaml.safe_dump({"preprocess": keys, "z": 1}, default_flow_style=is_flow, indent=indent)
    )
    set_key(path, "preprocess.edits", file)
    assert yaml.safe_load(path.read_text("utf-8")) == {"preprocess": keys | {"edits": file}, "z": 1}
    assert path.read_text("utf-8").startswith("# mine\n")


def test_a_value_that_is_replaced_stays_as_a_comment(write):
    path = write("stack:\n  velocity_guide: [[0.2, 1800]]\n", "line.yaml")
    set_key(path, "stack.velocity_guide", "line_velocities.csv")
    assert "# velocity_guide: [[0.2, 1800]]" in path.read_text()


def test_json_stays_json(write):
    path = write('{"name": "a"}', "line.json")
    set_key(path, "picks.edits", "p.csv")
    assert json.loads(path.read_text()) == {"name": "a", "picks": {"edits": "p.csv"}}


def test_a_section_that_another_shares_is_left_alone(write):
    path = write(text := "picks: &both {a: 1}\nstack: *both\n", "line.yaml")
    with pytest.raises(CrsError, match="Set `picks.edits` to p.csv yourself"):
        set_key(path, "picks.edits", "p.csv")
    assert path.read_text() == text
