"""Which lines the config files ask for."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crs.core.messages import CrsError
from crs.io.tables.lines import read_line_table
from crs.workflow.lines import as_values, load_lines, load_values


@pytest.fixture
def load(write, tmp_path, monkeypatch):
    """Writes files by their names, and loads those that lie in the working folder."""
    monkeypatch.chdir(tmp_path)
    for name in ("a.sgy", "b [2]/b.sgy", "b [2]/b2.sgy", "shared/wells.csv"):
        write("data", name)

    def load(files, first=1, **keys):
        for name, text in files.items():
            write(text, name)
        return load_lines([Path(name) for name in files][:first], keys)

    return load


A, B = "{name: a, input: {path: a.sgy}, stack: {max_angle: 30}}", "{name: b, input: {path: 'b*.sgy'}}"


def test_the_keys_of_one_line_do_not_leak_into_another_and_other_files_hold_for_both(load):
    survey = load({"a.yaml": A, "b [2]/b.yaml": B, "all.yaml": "stack: {max_dips: 2}"}, 3, name="north")
    assert survey.name == "north"
    assert [(line.stack.max_angle, line.stack.max_dips) for line in survey.lines] == [(30, 2), (60, 2)]
    assert {path.name for path in survey.lines[1].input.path} == {"b.sgy", "b2.sgy"}


@pytest.mark.parametrize(
    "second", ["name: variant", "{name: a, input: {path: a.sgy}}", "stack: {max_dips: 2}"]
)
def test_files_that_name_one_data_set_are_still_merged(load, second):
    assert load({"a.yaml": A, "more.yaml": second}, 2).stack.max_angle == 30


def test_a_row_comes_before_its_config_and_that_before_the_shared_keys(load, tmp_path):
    files = {
        "shared/north.yaml": "{lines: lines.csv, stack: {max_angle: 10, max_dips: 3}, "
        "velocity: {tops: wells.csv}}",
        "shared/lines.csv": "Name;Config;Path;stack.max_angle;Remarks\n;../a.yaml;;;wet\n"
        "1.10;../a.yaml;;22,5\nc;;../b [2]/b.sgy;;\n",
        "a.yaml": A,
    }
    survey = load(files, stack={"effort": 2})
    found = [
        (line.name, line.stack.max_angle, line.stack.max_dips, line.stack.effort) for line in survey.lines
    ]
    assert found == [("a", 30, 3, 2), ("1.10", 22.5, 3, 2), ("c", 10, 3, 2)]
    assert {line.velocity.tops for line in survey.lines} == {tmp_path / "shared/wells.csv"}
    assert load_values(json.loads(json.dumps(as_values(survey))), "copy") == survey


def test_a_line_with_a_faulty_config_is_set_aside(load):
    survey = load({"north.yaml": "lines: [a.yaml, {name: c, input: {path: lost.sgy}}]", "a.yaml": A})
    assert [line.name for line in survey.lines] == ["a"]
    assert "north.yaml, entry 2" in survey.refused["c"] and "there is no file" in survey.refused["c"]
    assert load_values(as_values(survey), "copy") == survey


@pytest.mark.parametrize(
    ("survey", "table", "expected"),
    [
        ("lines: []", "", "`lines` takes"),
        ("lines: lost.csv", "", "lost.csv cannot be read"),
        ("{lines: [a.yaml], name: A}", "", "need a `name` of their own"),
        ("{lines: [a.yaml], name: ../up}", "", "names one folder"),
        ("{lines: [a.yaml], stak: {}}", "", "Did you mean `stack`"),
        ("lines: lines.csv", "name,path\na,a.sgy\na,a.sgy", "line 3: an earlier line is named a"),
        ("lines: lines.csv", "name,path\n,a.sgy", "line 2: the line has no `name`"),
        ("lines: lines.csv", "name,path\n", "no rows"),
        ("lines: lines.csv", "path\na.sgy", "no column is named"),
        ("lines: lines.csv", "name,path,file\na,a.sgy,b.sgy", "two columns give"),
        ("lines: lines.csv", "name,path,stack.max_angle\na,a.sgy,22,5", "5 has no heading"),
        ("lines: lines.csv", "name;path;near_surface_velocity\na;a.sgy;1,800", "may group thousands"),
        ("lines: lines.csv", "name;path;stack.max_angle\na;a.sgy;1.800", "may group thousands"),
        (
            "lines: lines.csv",
            'name,path,note,stack.max_angle\na,a.sgy,"two\nlines",#DIV/0!',
            "line 3: `stack",
        ),
        ("lines: lines.csv", "name,path,max_angle\na,a.sgy,20", "max_angle"),
    ],
)
def test_a_fault_of_the_whole_survey_is_a_short_error(load, survey, table, expected):
    with pytest.raises(CrsError, match=expected):
        load({"north.yaml": survey, "a.yaml": A, "lines.csv": table})


NAMES = st.text("abcXYZ019 ._-é,;", min_size=1, max_size=8).map(lambda name: f"L{name}".strip())


@given(st.lists(st.tuples(NAMES, st.integers(1, 89)), min_size=1, max_size=4), st.sampled_from(",;\t"))
def test_a_table_gives_back_what_was_written(tmp_path_factory, rows, separator):
    path = tmp_path_factory.mktemp("table") / "lines.csv"
    lines = [f"name{separator}stack.max_angle", *(f'"{name}"{separator}{angle}' for name, angle in rows)]
    path.write_text("\r\n".join(lines), "utf-8-sig")
    expected = [{"name": name, "stack": {"max_angle": angle}} for name, angle in rows]
    assert list(read_line_table(path).values()) == expected
