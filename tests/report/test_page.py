import json
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from report.runs import Page, drawn
from workflow.harness import crs, planned, write_config

from crs.config.load import load_config
from crs.config.stack import StackConfig
from crs.io.store.files import read_dataset, write_dataset
from crs.io.store.results import JobRecord
from crs.plots import survey
from crs.qc.assessment import Assessment
from crs.qc.split_half import compare_halves
from crs.report.html import duration, prose
from crs.report.page import write_report
from crs.report.settings import as_text, settings

PREPROCESSED = [
    "map",
    "fold",
    "offsets",
    "topography",
    "shot_before",
    "shot_after",
    "filter_panels",
    "spectrum",
]
STACKED = ["cmp_stack", "stack", "coherence", "v_nmo", "angle", "k_nip", "k_n", "operators_1", "statics"]
IN_DEPTH = ["velocity", "residuals", "coverage", "image_gathers", "moveout", "poststack", "prestack"]


@pytest.fixture
def copy(finished_run, tmp_path):
    """Of the shared run, and still up to date."""
    for name in ("results", ".snakemake"):
        shutil.copytree(finished_run / name, tmp_path / name)
    write_config(tmp_path / "tiny.yaml", input={"path": str(finished_run / "tiny.sgy")})
    return tmp_path


def test_a_whole_run_has_a_figure_and_a_file_for_each_stage(finished_run):
    folder = finished_run / "results/tiny"
    page = Page(folder / "report.html")
    assert {*PREPROCESSED, *STACKED, "redatumed", "picks", *IN_DEPTH} <= set(page.figures)
    assert sorted(path.stem for path in folder.glob("figures/*.png")) == sorted(page.figures)
    assert all(Image.open(path).convert("L").entropy() > 0.3 for path in folder.glob("figures/*.png"))
    for words in ("could not be drawn", "not finished", "Not made yet"):
        assert words not in page.text


def test_the_shots_of_the_warnings_are_drawn(copy, monkeypatch):
    warnings = ["9 traces are dead (shot/channel 3/7, 4/7, 5/2).", "Trigger errors: 6 (+4 ms), 9999 (+5 ms)."]
    monkeypatch.setattr(Assessment, "warnings", warnings)
    page = drawn(copy, ["traces/headers.npz"], ["shots"])
    assert page.figures == ["warned_shot_3", "warned_shot_6", "warned_shot_5"]


def test_settings_say_where_they_came_from_and_steps_how_often_they_ran(finished_run):
    text = Page(finished_run / "results/tiny/report.html").text
    for row in ("statics.iterations 2 config", "geometry.bin_size 10 derived", "stack.max_angle 60 default"):
        assert row in text
    assert "solve statics 2 " in text


def test_stale_results_and_dropped_jobs_stay_off_a_partial_report(copy):
    notes = json.dumps({"warnings": ["Said by an old job."], "derived": {"stack.frequency": 1234}})
    (copy / "results/tiny/logs/solve_statics.2.json").write_text(notes)
    stack = (copy / "results/tiny/stack.nc").stat().st_mtime_ns
    assert "not finished" in crs(copy, "report", "tiny.yaml", "--set", "statics.iterations=1")
    page = Page(copy / "results/tiny/report.html")
    assert page.figures == PREPROCESSED
    assert sorted(path.stem for path in copy.glob("results/tiny/figures/*.png")) == sorted(PREPROCESSED)
    assert "The run is not finished" in page.text and "solve statics 1 " in page.text
    assert "old job" not in page.text and "1234" not in page.text
    assert (copy / "results/tiny/stack.nc").stat().st_mtime_ns == stack
    assert set(planned(copy, "tiny.yaml").values()) == {"report"}


def test_after_a_failed_tomography_the_report_has_the_time_sections_and_the_cause(finished_run, copy):
    data = {"path": str(finished_run / "tiny.sgy")}
    write_config(copy / "tiny.yaml", input=data, velocity={"node_spacing": [0.01, 0.01]})
    assert "Give larger steps" in crs(copy, "run", "tiny.yaml", "--cores", "1", fails=True)
    crs(copy, "report", "tiny.yaml")
    page = Page(copy / "results/tiny/report.html")
    assert {*STACKED, "picks"} <= set(page.figures) and not set(IN_DEPTH) & set(page.figures)
    assert "tomography stopped: velocity.node_spacing" in page.text
    assert "could not be drawn" not in page.text


def test_a_stack_without_events_is_reported(copy):
    events = copy / "results/tiny/events.csv"
    events.write_text(events.read_text().partition("\n")[0])
    files = ["traces/samples.npy", "traces/geometry.npz", "stack/plan.npz", "events.csv", "stack.nc"]
    page = drawn(copy, files, chapters={"search"})
    assert "The search found few events" in page.text and "velocities" in page.figures


def test_optional_products_show_when_they_are_part_of_the_run(copy):
    folder = copy / "results/tiny"
    stack = read_dataset(folder / "stack.nc")
    write_dataset(folder / "split_half.nc", compare_halves(stack, stack))
    shutil.copytree(folder / "traces", folder / "gathers")
    for name, like in {"cds": "stack", "diffractions": "stack", "diffraction_image": "poststack"}.items():
        shutil.copy(folder / f"{like}.nc", folder / f"{name}.nc")
    shutil.copy(folder / "poststack.nc", folder / "cds_image.nc")  # of an earlier run
    files = [f"{part}/{name}" for part in ("traces", "gathers") for name in ("samples.npy", "geometry.npz")]
    files += ["stack.nc", "split_half.nc", "cds.nc", "diffractions.nc", "diffraction_image.nc"]
    page = drawn(copy, files, chapters={"halves", "crs-gathers", "diffractions", "cds"})
    assert {"odd_shots", "agreement", "crs_gathers", "diffractions", "diffraction_image", "cds"} <= set(
        page.figures
    )
    assert "cds_image" not in page.figures


def test_a_report_needs_a_run(finished_run, tmp_path):
    assert "no folder results/tiny" in crs(tmp_path, "report", finished_run / "tiny.yaml", fails=True)


def test_users_text_stays_text(copy):
    name = "<b onclick='x()'>$\\frac$ & {{ 7*7 }} 测线"
    warning = "<script>alert(1)</script> in `<i>` and \udcff"
    (copy / "results/tiny/logs/ingest.json").write_text(json.dumps({"warnings": [warning], "derived": {}}))
    config = load_config(copy / "tiny.yaml").model_copy(update={"name": name})
    page = Page(
        write_report(Assessment(copy / "results/tiny", config, [JobRecord("ingest", "logs/ingest.log", [])]))
    )
    assert name in page.text and "<script>alert(1)</script> in <i>" in page.text
    assert page.tags.count("script") == 1 and not {"b", "i"} & set(page.tags)


@given(st.text(alphabet="<>&`\"' a", max_size=12))
def test_prose_adds_no_markup_but_code(text):
    plain = str(prose(text)).replace("<code>", "").replace("</code>", "")
    assert not set("<>\"'") & set(plain)


def test_one_failing_chapter_leaves_the_others(copy, monkeypatch, caplog):
    monkeypatch.setattr(survey, "fold", lambda *arguments: 1 / 0)
    jobs = [
        JobRecord(
            "preprocess_traces",
            "logs/none.log",
            ["traces/samples.npy", "traces/geometry.npz", "traces/shot.npz"],
        )
    ]
    page = Page(write_report(Assessment(copy / "results/tiny", load_config(copy / "tiny.yaml"), jobs)))
    assert page.figures == ["map", "shot_before", "shot_after", "filter_panels", "spectrum"]
    assert "“Geometry” could not be drawn" in page.text and "could not be drawn" in caplog.text


@pytest.mark.parametrize(
    ("value", "text"), [(0.1 + 0.2, "0.3"), (1e6, "1000000"), (True, "true"), ([(0.0, 1.5)], "[[0, 1.5]]")]
)
def test_values_read_as_in_the_config(value, text):
    assert as_text(value) == text


def test_a_given_value_is_never_called_derived():
    rows = {
        row.key: row
        for row in settings(StackConfig(frequency=25), {"frequency": 30, "velocity_range": [1, 2]})
    }
    assert rows["frequency"][1:3] == ("25", "config")
    assert rows["velocity_range"][1:3] == ("[1, 2]", "derived")


@pytest.mark.parametrize(("seconds", "text"), [(0.04, "0.0 s"), (59.99, "1 min 00 s"), (7322, "2 h 02 min")])
def test_durations(seconds, text):
    assert duration(seconds) == text
