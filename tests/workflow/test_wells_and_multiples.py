"""A run that attenuates multiples and ties a well, and one whose given model is wrong."""

import json
import shutil

import numpy as np
import pandas as pd
from workflow.harness import crs


def test_a_well_is_fitted_and_a_wrong_model_is_doubtful(finished_run, tmp_path):
    shutil.copytree(finished_run, tmp_path, dirs_exist_ok=True)
    results = tmp_path / "results/tiny"
    point = pd.read_csv(results / "velocity/reflection_points.csv").sort_values("dip", key=abs).iloc[0]
    (tmp_path / "tops.csv").write_text(
        f"well,top,x,depth,twt\n$A_1^,Chalk,{point.x},{point.point_depth},{point.time}\n"
    )

    def run(*keys):
        output = crs(tmp_path, "run", "tiny.yaml", "report", "--cores", "1", "--config", *keys)
        assert "could not be drawn" not in output
        return json.loads((results / "summary.json").read_text()), pd.read_csv(results / "misties.csv")

    summary, misties = run("velocity={model: 2500, tops: tops.csv}")
    assert summary["verdict"] == "doubtful"
    assert [finding["title"] for finding in summary["findings"]][:3] == [
        "The given model and the stack disagree on the velocity",
        "The given model leaves the image gathers curved",
        "The model does not tie the wells",
    ]
    assert misties["name"].item() == "Chalk" and misties["mistie"].item() > 30

    summary, misties = run("velocity={updates: 0, tops: tops.csv}", "multiples={rounds: 1, reject: true}")
    assert summary["verdict"] == "reliable" and abs(misties["mistie"].item()) < 5
    assert {"multiples_removed", "sorted_events", "misties", "zones"} <= {
        path.stem for path in (results / "figures").iterdir()
    }
    before, after = (np.load(results / folder / "samples.npy") for folder in ("traces", "multiples"))
    assert 0 < np.sum((after - before) ** 2) < 0.2 * np.sum(before**2)  # only noise, on this line
