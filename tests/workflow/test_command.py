import sys

import numpy as np
import pytest
from workflow.harness import (
    CRS,
    HEADERS,
    SAMPLES,
    SNAKEMAKE,
    crs,
    finish,
    jobs_run,
    planned,
    start,
    write_config,
    write_line,
    write_tiny,
)

from crs.compute.folders import lock
from crs.modelling import tiny_line


@pytest.mark.parametrize("command", [[*CRS, "run"], [*SNAKEMAKE, "--cores", "1", "--configfile"]])
def test_a_bad_config_stops_before_any_job(tmp_path, command):
    write_config(tmp_path / "bad.yaml", near_surface_velocity=2.0, stack={"serch": "global"})
    output = finish(start(tmp_path, [*command, "bad.yaml"]), fails=True)
    mistyped, missing, slow = output.splitlines()[-3:]
    assert "Did you mean `search`?" in mistyped
    assert "there is no file" in missing
    assert "km/s" in slow
    assert not (tmp_path / "results").exists()


def test_a_failed_job_ends_with_its_own_message(tmp_path):
    write_config(tmp_path / "tiny.yaml")
    (tmp_path / "tiny.sgy").touch()
    output = crs(tmp_path, "run", "tiny.yaml", SAMPLES, fails=True).splitlines()
    assert len(output) == 2
    assert output[1].startswith(f"Error: {tmp_path / 'tiny.sgy'} is empty")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["lost.yaml"], "lost.yaml cannot be read: No such file"),
        (["--cores", "1", "tiny.yaml", "stak"], "There is no target stak"),
        (["tiny.yaml", "--cors", "2"], "unrecognized arguments: --cors"),
        (["tiny.yaml", "--profile=pbs"], "one of cluster, slurm, workstation"),
    ],
)
def test_a_bad_command_is_a_short_error(tmp_path, arguments, expected):
    write_tiny(tmp_path)
    output = crs(tmp_path, "run", *arguments, fails=True)
    assert expected in output
    assert len(output.splitlines()) <= 2


def test_two_data_sets_share_a_folder_at_once_whatever_their_names(tmp_path):
    work, data = tmp_path / "my {work} é", tmp_path / """Jo's "data" {1} $HOME"""
    work.mkdir()
    names = {"l'été $(1)": 1.0, 'line "2"': 2.0}
    for name, scale in names.items():
        write_line(data / f"{name} {{x}}.sgy", tiny_line().scaled(scale))
        write_config(data / f"{scale}.yaml", name=name, input={"path": f"{name} {{x}}.sgy"})
    runs = [
        start(
            work,
            [*CRS, "run", data / f"{scale}.yaml", HEADERS.replace("tiny", name), "--profile", "workstation"],
        )
        for name, scale in names.items()
    ]
    assert [jobs_run(finish(run)) for run in runs] == [["ingest"], ["ingest"]]
    for name, scale in names.items():
        with np.load(work / HEADERS.replace("tiny", name)) as headers:
            assert np.ptp(headers["stations.easting"]) == pytest.approx(1200 * scale)


def test_a_second_run_on_one_data_set_is_refused(tmp_path):
    write_tiny(tmp_path)
    with lock(tmp_path / "results/tiny/.lock", wait=False):
        output = crs(tmp_path, "run", "tiny.yaml", HEADERS, fails=True)
    assert "another run is working in results/tiny" in output
    assert not (tmp_path / HEADERS).exists()


def test_a_users_file_among_the_results_is_refused_and_kept(tmp_path):
    write_tiny(tmp_path, picks={"path": "results/tiny/picks.csv"})
    (tmp_path / "results/tiny").mkdir(parents=True)
    (tmp_path / "results/tiny/picks.csv").write_text("edited")
    assert "Copy it out of results/tiny" in crs(tmp_path, "run", "tiny.yaml", fails=True)
    assert (tmp_path / "results/tiny/picks.csv").read_text() == "edited"


def test_the_cluster_profile_submits_a_stage_as_one_job_with_its_needs(tmp_path, finished_run):
    write_tiny(tmp_path)
    (tmp_path / "submit").write_text('echo "$1 $2 $3" >> submitted; sh "$4" > job.log 2>&1; echo 1')
    submit = "sh submit {threads} {resources.mem_mb} {resources.runtime}"
    options = ["--profile", "cluster", "--cluster-generic-submit-cmd", submit, "--max-threads", "3"]
    crs(tmp_path, "run", "tiny.yaml", SAMPLES, *options, "--seconds-between-status-checks", "1")
    threads, memory, minutes = np.loadtxt(tmp_path / "submitted")
    assert threads == 3 and 1000 < memory < 1100 and minutes == 6
    assert (tmp_path / SAMPLES).read_bytes() == (finished_run / SAMPLES).read_bytes()
    assert not planned(tmp_path, "tiny.yaml", SAMPLES)


def test_a_name_that_the_locale_cannot_spell_is_a_short_error(tmp_path):
    write_tiny(tmp_path, name="Überlingen")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    output = crs(tmp_path, "run", "tiny.yaml", "preprocess", fails=True, **ascii_only)
    assert "`name`" in output and "locale" in output


def test_an_idle_key_is_named_before_the_run(tmp_path):
    write_tiny(tmp_path, cds={"migrate": True})
    assert crs(tmp_path, "run", "tiny.yaml", "--dry-run").count("`cds.migrate` has no effect") == 1


def test_inspect_and_init_need_no_file_locks(tmp_path):
    """Windows has no `fcntl`."""
    write_tiny(tmp_path)
    program = "import sys; sys.modules['fcntl'] = None; from crs.cli import main; main()"
    finish(start(tmp_path, [sys.executable, "-c", program, "inspect", "tiny.sgy"]))
    finish(start(tmp_path, [sys.executable, "-c", program, "init", "tiny.sgy", "--output", "new.yaml"]))
    assert "near_surface" in (tmp_path / "new.yaml").read_text()
