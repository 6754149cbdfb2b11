"""What a program can rely on, as plain data, read from whichever release is imported.

A record is made once for a release, by that release, and is never edited:

    PYTHONPATH=RELEASE/src python tests/released/surface.py VERSION > tests/released/surface-VERSION.yaml
"""

import inspect
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
import yaml
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

import crs
import crs.plots
from crs.cli import app
from crs.config import Config
from crs.workflow import FILES

RELEASES = ("0.1.0", "0.2.0")

# What the manuals of the releases name. Other rules and variables are free to change.
TARGETS = "preprocess stack redatum velocity migrate export report all cds gathers diffractions near_surface"
EVENT_COLUMNS = "cmp x datum v0 time angle k_nip k_n coherence fold amplitude dip horizon"
STATICS_COLUMNS = "kind easting northing elevation x delay_ms"
STACK_VARIABLES = {
    ("cmp", "time"): "stack fresnel_stack cmp_stack coherence fold angle k_nip k_n v_nmo fresnel",
    ("cmp",): "x easting northing datum datum_slope datum_curvature v0",
    ("time",): "time midpoint_aperture offset_aperture",
    ("event",): "event_cmp event_time event_angle event_k_nip event_k_n event_coherence event_fold "
    "event_amplitude event_dip event_horizon event_start",
    ("event", "lag"): "event_wavelet",
}


def unpack(release, folder):
    with tarfile.open(Path(__file__).parent / f"results-{release}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def commands():
    group = typer.main.get_command(app)
    named = {"crs": group} | {f"crs {name}": command for name, command in group.commands.items()}
    return {name: _command(command) for name, command in named.items()}


def _command(command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    return {
        "arguments": {number: _word(each) for number, each in enumerate(arguments, 1)},
        "flags": {flag: _word(each) for each in options for flag in [*each.opts, *each.secondary_opts]},
        "passes_on_unknown_flags": bool(command.context_settings.get("ignore_unknown_options")),
    }


def _word(parameter):
    count = 0 if getattr(parameter, "is_flag", False) else parameter.nargs
    found = {"values": "any" if count < 0 else count, "required": parameter.required}
    if not parameter.required:
        found["default"] = to_jsonable_python(parameter.default)
    return found | ({"repeats": True} if parameter.multiple else {})


def targets(folder):
    """The documented targets that the workflow has, for a line and for a volume. There, some only refuse."""
    found = {}
    for dimensions in (2, 3):
        config = {"name": "line", "input": {"path": "line.sgy"}, "near_surface_velocity": 2000}
        config["geometry"] = {"dimensions": dimensions}
        (folder / "targets.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "crs", "run", "targets.yaml", "--list-target-rules"]
        listing = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
        rules = re.findall(r"^\w+", listing.stdout + listing.stderr, re.M)
        found[f"{dimensions}-D"] = [name for name in TARGETS.split() if name in rules]
    return found


def profiles():
    return sorted(path.parent.name for path in FILES.glob("config/profiles/*/config.yaml"))


def config_keys(model=Config, prefix=""):
    keys = {}
    for name, field in model.model_fields.items():
        kinds = list(_kinds(field.annotation))
        sections = [kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, BaseModel)]
        key = keys[prefix + name] = {"required": field.is_required()}
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        if not field.is_required() and not isinstance(default, BaseModel):
            key["default"] = to_jsonable_python(default)
        if choices := [value for kind in kinds if get_origin(kind) is Literal for value in get_args(kind)]:
            key["choices"] = choices
        for section in sections:
            keys |= config_keys(section, f"{prefix}{name}.")
    return keys


def _kinds(annotation):
    """An annotation, and all that it is made of."""
    yield annotation
    for part in get_args(annotation):
        yield from _kinds(part)


def library():
    named = {f"crs.{name}": getattr(crs, name) for name in crs.__all__}
    named["crs.plots.plot_section"] = crs.plots.plot_section
    return {name: _callable(value) for name, value in named.items()}


def _callable(value):
    if inspect.isclass(value):
        return {"bases": [base.__name__ for base in value.__mro__[1:-1]]}
    parameters = {}
    for position, each in enumerate(inspect.signature(value).parameters.values(), 1):
        if each.kind is each.VAR_KEYWORD:
            parameters["**"] = {"required": False}
            continue
        found = parameters[each.name] = {"required": each.default is each.empty}
        if each.default is not each.empty:
            found["default"] = each.default
        if each.kind is not each.KEYWORD_ONLY:
            found["position"] = position
    return {"parameters": parameters}


def returns(folder):
    """What the library's functions give for the stored line."""
    from matplotlib.figure import Figure

    traces = crs.read_traces(folder / "line.sgy")
    survey = crs.load_survey(folder / "line.sgy")
    section = crs.stack_survey(survey, 1995, statics={"iterations": 0})
    variables = " ".join(STACK_VARIABLES.values()).split()
    variables += [f"station_{name}" for name in STATICS_COLUMNS.split()]
    return {
        "read_traces": _attributes(traces, "data", "time", "headers"),
        "load_survey": _attributes(survey, "data", "time", "traces", "stations"),
        "stack_survey": {name: ",".join(section[name].dims) for name in variables if name in section},
        "plot_section": type(crs.plot_section(section, ax=Figure().add_subplot())).__name__,
    }


def chain(folder):
    """What the functions from first breaks to depth images give for the stored line. They came with 0.2.0."""
    line = folder / "line.sgy"
    first_breaks, near_surface = crs.find_near_surface(line)
    survey = crs.load_survey(line, near_surface={"triggers": True, "statics": True, "mute": True})
    stack = crs.stack_survey(survey, near_surface, statics={"iterations": 1})
    velocity = crs.build_velocity(survey, stack, near_surface, velocity={"updates": 1})
    poststack, prestack = crs.migrate_survey(survey, stack, velocity)
    datasets = {
        "near_surface": near_surface,
        "stack": stack,
        "velocity": velocity,
        "poststack": poststack,
        "prestack": prestack,
    }
    found = {name: _variables(dataset) for name, dataset in datasets.items()}
    return found | {"first_breaks": list(first_breaks.columns)}


def _variables(dataset):
    return {name: ",".join(variable.dims) for name, variable in dataset.variables.items()}


def _attributes(result, *names):
    found = {}
    for name in names:
        value = getattr(result, name)
        if hasattr(value, "columns"):
            found[name] = {"type": type(value).__name__, "columns": list(value.columns)}
        else:
            found[name] = {"type": type(value).__name__, "dimensions": value.ndim, "dtype": str(value.dtype)}
    return found


PARTS = {
    "commands": lambda folder: commands(),
    "targets": targets,
    "profiles": lambda folder: profiles(),
    "config": lambda folder: config_keys(),
    "library": lambda folder: library(),
    "returns": returns,
    "chain": chain,
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = unpack(sys.argv[1], Path(scratch))
        record = {name: read(folder) for name, read in PARTS.items()}
    print("# A release's public surface, as surface.py read it from that release. Never edit it.")
    print(yaml.safe_dump(record, sort_keys=False, default_flow_style=None, width=110), end="")
