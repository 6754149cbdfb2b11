import numpy as np
import pytest
from PIL import Image
from report.runs import Page, results_of
from typer.testing import CliRunner
from workflow.harness import write_config

from crs.cli import app
from crs.config.load import load_config
from crs.core.messages import CrsError
from crs.tuning.piece import stack_pieces


@pytest.fixture
def attempt(finished_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        command = ["try", str(finished_run / "tiny.yaml"), *arguments, "--set", "statics.iterations=0"]
        return CliRunner().invoke(app, command, catch_exceptions=False).output

    return run


def test_values_are_shown_side_by_side_with_their_findings_and_errors(attempt, tmp_path):
    output = attempt("stack.offset_aperture", "[[0, 150]]", "[[0, 5]]", "null", "--x", "450", "750")
    assert "results/tiny/try/stack.offset_aperture.html" in output and "holds no trace" in output
    page = Page(tmp_path / "results/tiny/try/stack.offset_aperture.html")
    assert len(page.figures) == 2 and "From x = 450 to 750 m" in page.text
    assert page.text.count("offsets are too short") == 1 and "No stack with [[0, 5]]" in page.text
    sheet = np.asarray(
        Image.open(tmp_path / "results/tiny/try/stack.offset_aperture.png").convert("L"), float
    )
    left, right = np.split(sheet[100:], 2, axis=1)
    assert np.abs(left - right).mean() > 1
    assert [path.name for path in (tmp_path / "results/tiny").iterdir()] == ["try"]


def test_a_piece_is_that_part_of_the_whole_run_and_follows_a_preprocessing_key(finished_run):
    file = finished_run / "tiny.yaml"
    configs = {
        "plain": load_config(file),
        "muted": load_config(file, overrides={"preprocess": {"mute": [[0, 0.36]]}}),
    }
    plain, muted = (trial.section for trial in stack_pieces(configs, (480, 720)))
    whole = results_of(finished_run)["stack.nc"].swap_dims(cmp="x").sel(x=plain["x"].values)
    assert np.corrcoef(plain["stack"].values.ravel(), whole["stack"].values.ravel())[0, 1] > 0.95
    early = {"time": slice(0, 0.27)}
    assert muted["stack"].sel(early).std() < 0.3 * plain["stack"].sel(early).std()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["stack.max_angel", "30"], "Did you mean `max_angle`"),
        (["stack.max_angle", "30", "-5"], "greater than 0"),
        (["stack.max_angle", "30", "30"], "each value of stack.max_angle once"),
        (["stack.max_angle=30", "40"], "the key and then its values"),
        (["stack.max_angle", "30", "--core", "2"], "no option --core"),
        (["migration.max_dip", "30", "60"], "does not change the stack"),
        (["stack.max_angle", "30", "--x", "5000", "6000"], "The line runs from 10 to 1190 m"),
        (["stack.offset_aperture", "[[0, 5]]"], "No value"),
    ],
)
def test_a_bad_request_is_explained(attempt, tmp_path, arguments, words):
    with pytest.raises(CrsError, match=words):
        attempt(*arguments)
    assert not list(tmp_path.rglob("*.html"))


def test_a_volume_is_refused(finished_run, tmp_path):
    file = tmp_path / "volume.yaml"
    data = {"path": str(finished_run / "tiny.sgy")}
    write_config(file, input=data, geometry={"dimensions": 3}, statics=None, velocity=None)
    with pytest.raises(CrsError, match="works on lines"):
        CliRunner().invoke(app, ["try", str(file), "stack.max_angle", "30"], catch_exceptions=False)
