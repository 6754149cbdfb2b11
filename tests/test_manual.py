"""What the manual shows works."""

import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
import yaml

import crs
from crs.workflow.lines import load_lines

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)


@pytest.mark.parametrize("example", blocks(ROOT / "docs" / "library.md", "python"), ids=["chain", "results"])
def test_the_library_examples_run(example, finished_run, tmp_path, monkeypatch):
    shutil.copytree(finished_run / "results" / "tiny", tmp_path / "results" / "demo")
    (tmp_path / "results" / "demo" / "input").mkdir()
    shutil.copy(finished_run / "tiny.sgy", tmp_path / "results" / "demo" / "input" / "demo.sgy")
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    plt.close("all")
    (figure,) = tmp_path.glob("*.png")
    assert plt.imread(figure).std() > 0.05


def test_the_library_makes_the_images_of_the_workflow(finished_run):
    survey = crs.load_survey(finished_run / "tiny.sgy")
    stack = crs.stack_survey(survey, 1995, statics={"iterations": 2})
    velocity = crs.build_velocity(survey, stack, velocity={"updates": 1})
    poststack, prestack = crs.migrate_survey(survey, stack, velocity)

    def stored(name, variable):
        return xr.load_dataset(finished_run / "results" / "tiny" / f"{name}.nc")[variable].values

    assert stack["stack"].values == pytest.approx(stored("stack", "stack"), abs=1e-3)
    assert velocity["velocity"].values == pytest.approx(stored("velocity", "velocity"), rel=2e-3)
    for name, found in (("poststack", poststack), ("prestack", prestack)):
        assert np.corrcoef(found["image"].values.ravel(), stored(name, "image").ravel())[0, 1] > 0.995

    with pytest.raises(crs.CrsError, match="not this survey's stack"):
        crs.build_velocity(survey, stack.isel(cmp=slice(5, None)))
    with pytest.raises(crs.CrsError, match="no model of this line"):
        crs.migrate_survey(survey, stack, stack)


def test_the_library_names_a_mistyped_key(finished_run):
    with pytest.raises(crs.CrsError, match="preprocess.bandpas.*bandpass"):
        crs.load_survey(finished_run / "tiny.sgy", preprocess={"bandpas": [5, 10, 60, 80]})


@pytest.mark.parametrize("path", sorted((ROOT / "config" / "examples").iterdir()), ids=lambda path: path.stem)
def test_the_example_configs_are_valid(path, tmp_path):
    text = path.read_text("utf-8")
    for name in re.findall(r"[\w/*]+\.(?:sgy|sg2|csv|[srx]ps)\b", yaml.safe_dump(yaml.safe_load(text))):
        (file := tmp_path / name.replace("*", "1")).parent.mkdir(exist_ok=True)
        file.touch()
    (tmp_path / path.name).write_text(text, "utf-8")
    assert load_lines([tmp_path / path.name], {}).name == path.stem


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
