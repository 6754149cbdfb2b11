"""Whether each finding's remedy helps: python benchmarks/remedies.py FOLDER [WORD...]

The demo's raw line goes through `crs init`. Each case then spoils its config or its shots, and runs it. It
applies the remedy that the finding gives, and runs it again. This prints both verdicts, their first findings
and the images' match with the truth. Words choose the cases that have them in their names.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from common import command
from raw import DEPTHS, LINE, RAW, WAVELET_LENGTH, match, scored, true_image

from crs.config.load import merged
from crs.io.export.segy_writer import write_segy

# The second line has no first arrivals, from which the refraction statics would find its delays.
SHOTS = {"demo": RAW, "statics": replace(LINE, statics=0.006)}
NARROW_BAND = {"spectral_balance": None, "bandpass": [12, 14, 18, 20], "agc": 0.3}


class Case(NamedTuple):
    spoilt: dict
    remedied: dict | None = None  # by default the remedy takes the spoilt keys back
    shots: str = "demo"


CASES = {
    "narrow band": Case({"preprocess": NARROW_BAND}),
    "harsh mute": Case({"preprocess": {"mute": [[0, 0.3], [400, 1.1]]}}),
    "long first-break mute": Case({"near_surface": {"mute": 0.6}}),
    "wrong phase": Case({"near_surface": {"wavelet": "zero_phase"}}),
    "no refraction statics": Case({"near_surface": {"statics": False}}),
    "no residual statics": Case({"statics": {"iterations": 0}}, {"statics": {"iterations": 4}}, "statics"),
    "one statics iteration": Case({"statics": {"iterations": 1}}, {"statics": {"iterations": 4}}, "statics"),
    "small statics limit": Case(
        {"statics": {"iterations": 4, "max_shift": 0.003}}, {"statics": {"iterations": 4}}, "statics"
    ),
    "small bins": Case({"geometry": {"bin_size": 4}}),
    "fast search": Case({"stack": {"velocity_range": [4000, 6000]}}),
    "slow search": Case({"stack": {"velocity_range": [1200, 2100]}}),
    "small angles": Case({"stack": {"max_angle": 3}}),
    "wide midpoint aperture": Case({"stack": {"midpoint_aperture": [[0, 700]]}}),
    "narrow midpoint aperture": Case({"stack": {"midpoint_aperture": [[0, 20]]}}),
    "narrow offset aperture": Case({"stack": {"offset_aperture": [[0, 250]]}}),
    "few picks": Case({"picks": {"min_significance": 1000}}),
    "narrow model range": Case({"velocity": {"range": [1500, 2150]}}),
    "wrong model": Case({"velocity": {"model": 2700}}, {"velocity": {"start": 2700}}),
}


def outcome(folder: Path, shots: str, keys: dict) -> str:
    """Run the config of `crs init` with some other keys. Cases share a folder, and so their early stages."""
    config = merged(yaml.safe_load((folder / f"{shots}.yaml").read_text("utf-8")), keys)
    name = f"{shots}_changed" if keys else shots
    (folder / "case.yaml").write_text(yaml.safe_dump(config | {"name": name}), "utf-8")
    command(folder, "run", "case.yaml", "report")
    results = folder / "results" / name
    summary = json.loads((results / "summary.json").read_text("utf-8"))
    images = (scored(results / f"{kind}.nc") for kind in ("poststack", "prestack"))
    with np.errstate(invalid="ignore"):  # a patch may be blank
        found = [match(image["image"], true_image(image), DEPTHS, WAVELET_LENGTH) for image in images]
    matches = ", ".join(f"{np.nan_to_num(each.correlation).mean():.2f}" for each in found)
    first = "".join(f": {finding['title']}" for finding in summary["findings"][:1])
    return f"{matches}, off by {np.percentile(np.abs(found[1].shift), 80):.0f} m; {summary['verdict']}{first}"


def main(folder: Path, words: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, raw in SHOTS.items():
        write_segy(folder / f"{name}.sgy", raw.samples(), 0.0, raw.interval, raw.headers())
        (folder / f"{name}.yaml").unlink(missing_ok=True)
        command(
            folder,
            "init",
            f"{name}.sgy",
            *(["--set", "near_surface_velocity=2000"] if name == "statics" else []),
        )
    print("The match after and before stack, the 80th percentile of the shift, and the verdict")
    known: dict[str, str] = {}
    for name, case in CASES.items():
        if not words or any(word in name for word in words):
            print(f"{name}\n  spoilt:   {outcome(folder, case.shots, case.spoilt)}")
            if (key := f"{case.shots} {case.remedied}") not in known:
                known[key] = outcome(folder, case.shots, case.remedied or {})
            print(f"  remedied: {known[key]}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
