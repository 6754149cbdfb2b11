"""Snakemake, started in this process on the packaged workflow, from any folder."""

import io
import json
import logging
import os
import re
import signal
import sys
import tempfile
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import psutil

from crs.compute.folders import user_folder, writable
from crs.config import Config
from crs.config.load import merged, overrides
from crs.config.unused import idle_keys
from crs.core.messages import CrsError, warn
from crs.workflow import FILES, QUIET_JOBS
from crs.workflow.demo import demo_config
from crs.workflow.lines import SurveyConfig, as_values, load_lines
from crs.workflow.outlook import planned_steps, verdict_lines
from crs.workflow.run import Run
from crs.workflow.terminal import INTERRUPTED, Terminal

PROFILES = FILES / "config" / "profiles"
PLUGINS = {"slurm": "snakemake_executor_plugin_slurm", "cluster": "snakemake_executor_plugin_cluster_generic"}


def run_workflow(arguments: Sequence[str], demo: str = "") -> None:
    """`arguments` are config files (unless a `demo` is named), targets, `--set` and any Snakemake options.

    Snakemake keeps state in its modules, so call this or `dry_run` once in a process.
    """
    from snakemake.cli import parse_config

    arguments, settings = _take_settings(arguments)
    leading = [] if demo else [word for word in arguments[:1] if not word.startswith("-")]
    parser, args = _parse(arguments[len(leading) :])
    files = [*leading, *_take_configs(args, arguments[len(leading) :]), *(args.configfile or [])]
    if not files and not demo:
        raise CrsError("Name a config file, as in `crs run line.yaml`. `crs init DATA` writes one.")
    try:
        keys = merged(parse_config(args.config), overrides(settings))
    except ValueError as error:
        raise CrsError(f"--config: {error}") from None
    config = load_lines([Path(file) for file in files], keys) if files else None
    folder, args.directory, args.config = Path(args.directory or ""), None, None
    with _working_in(folder):
        config = config or demo_config(keys, demo)
        _warn_of_idle_keys(config)
        with _as_config_file(config, args):
            _execute(parser, args, folder / "results" / config.name, isinstance(config, SurveyConfig))


def dry_run(config: Config, target: str) -> Run:
    """Plan a target's jobs without a word, and run none."""
    parser, args = _parse([target, "--dry-run"])
    with _working_in(Path()), _as_config_file(config, args):
        terminal = Terminal(io.StringIO(), is_survey=False)
        if not _start_snakemake(parser, args, terminal):
            raise CrsError(terminal.failure())
    return terminal.run


def _take_settings(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the other arguments, and the values of `--set`."""
    others, settings, words = [], [], iter(arguments)
    for word in words:
        if word == "--set":
            settings.append(next(words, ""))
        elif word.startswith("--set="):
            settings.append(word.removeprefix("--set="))
        else:
            others.append(word)
    return others, settings


def _take_configs(args: Namespace, arguments: Sequence[str]) -> list[str]:
    """Take the config files out of the targets, in their order. A result such as `summary.json` is none."""
    files = [word for word in dict.fromkeys(arguments) if word in args.targets and _is_config(Path(word))]
    args.targets = set(args.targets) - set(files)
    return files


def _is_config(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in (".yaml", ".yml") or (suffix == ".json" and "results" not in path.parts)


def _warn_of_idle_keys(config: Config | SurveyConfig) -> None:
    lines = config.lines if isinstance(config, SurveyConfig) else [config]
    for warning in dict.fromkeys(warning for line in lines for warning in idle_keys(line)):
        warn(warning)


def _parse(arguments: Sequence[str]) -> tuple[ArgumentParser, Namespace]:
    from snakemake.cli import parse_args, parse_cores

    words: list[str] = []
    for word in arguments:
        words += word.split("=", 1) if word.startswith("--profile=") else [word]
    words = [_profile(word) if last == "--profile" else word for last, word in pairwise(["", *words])]
    ours = ["--snakefile", str(FILES / "Snakefile"), "--workflow-profile", str(FILES / "profiles/default")]
    try:
        with redirect_stderr(said := io.StringIO()):
            parser, args = parse_args([*ours, *words])
    except SystemExit as stop:
        if not stop.code:
            raise
        cause = re.split("error: ", said.getvalue(), flags=re.I)[-1].strip()
        raise CrsError(f"{cause}\n`snakemake --help` lists the options.") from None
    except Exception as error:  # such as CliException, for `--cores many`
        raise CrsError(str(error)) from None
    if args.executor in (None, "local") and args.cores is None and args.jobs is None:
        args.cores = parse_cores("all")
    return parser, args


def _profile(name: str) -> str:
    """Return the user's own profile of this name, or else the packaged one."""
    from snakemake.cli import get_profile_dir

    if name == "none" or get_profile_dir(name):
        return name
    if name not in (packaged := sorted(path.name for path in PROFILES.iterdir())):
        raise CrsError(
            f"There is no profile {name}. Give a profile's folder, or one of {', '.join(packaged)}."
        )
    if name in PLUGINS and not find_spec(PLUGINS[name]):
        raise CrsError(f"The profile {name} needs a plugin: pip install {PLUGINS[name].replace('_', '-')}")
    return str(PROFILES / name)


@contextmanager
def _working_in(folder: Path) -> Iterator[None]:
    if not writable(folder / ".snakemake"):
        raise CrsError(
            f"{folder.absolute()} cannot be written. Work in another folder, or give `--directory`."
        )
    with chdir(folder):
        # Snakemake and matplotlib keep files in the home folder, which some clusters mount read-only.
        if not writable(user_folder("XDG_CACHE_HOME", ".cache")):
            os.environ["XDG_CACHE_HOME"] = str(Path(".snakemake/cache").absolute())
            os.environ.setdefault("MPLCONFIGDIR", str(Path(".snakemake/cache/matplotlib").absolute()))
        yield


@contextmanager
def _as_config_file(config: Config | SurveyConfig, args: Namespace) -> Iterator[None]:
    """Give Snakemake the checked config as JSON, since it cannot read all that editors save."""
    with tempfile.NamedTemporaryFile("w", prefix="config-", suffix=".json", dir=".snakemake") as file:
        json.dump(as_values(config), file)
        file.flush()
        args.configfile = [Path(file.name).absolute()]
        yield


@contextmanager
def _interruptible() -> Iterator[None]:
    """Ctrl-C ends the local jobs at once, and lets Snakemake cancel those on a cluster."""
    pressed = threading.Event()

    def stop(*_: object) -> None:
        pressed.set()
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.terminate()
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if pressed.is_set():
            raise CrsError(INTERRUPTED)


def _execute(parser: ArgumentParser, args: Namespace, results: Path, is_survey: bool) -> None:
    """`results` is as seen from where the command was typed."""
    from snakemake.cli import args_to_api

    if args.verbose or args.debug:
        sys.exit(0 if args_to_api(args, parser) else 1)
    terminal = Terminal(sys.stderr, is_survey, quiet=bool(args.quiet))
    succeeded = _start_snakemake(parser, args, terminal)
    page, summary = results / "report.html", Path("results", results.name, "summary.json")
    if not succeeded:
        if Run.current and Run.current.drew_survey:
            print(f"The survey's page is {page}", *verdict_lines(summary), sep="\n", flush=True)
        elif len(terminal.started) > 2 and not is_survey:
            terminal.say("`crs report` with the same config draws the stages that finished.")
        raise CrsError("See the findings above." if args.lint else terminal.failure())
    if not terminal.executed:
        return
    if args.dryrun:
        print(*planned_steps(terminal.run, is_survey), sep="\n")
        return
    print(f"Done in {terminal.elapsed}." if terminal.started else "Everything is up to date.", end=" ")
    if {"all", "report"} & set(args.targets or ["all"]) and not (args.until or args.omit_from):
        print(f"The report is {page}", *verdict_lines(summary), sep="\n")
    elif "deliver" in args.targets and not is_survey:
        print(f"The delivery's page is {results / 'delivery/index.html'}", *verdict_lines(summary), sep="\n")
    else:
        print(f"The results are in {results.parent if is_survey else results}")


def _start_snakemake(parser: ArgumentParser, args: Namespace, terminal: Terminal) -> bool:
    """The `terminal` speaks in its place. Only a listing, such as `--summary`, is left to print."""
    from snakemake.cli import args_to_api
    from snakemake.settings.enums import Quietness

    logging.getLogger("snakemake").addHandler(terminal)
    logging.raiseExceptions = False
    os.environ[QUIET_JOBS] = "1"
    if args.dryrun:  # Snakemake then only plans, and does not play the jobs through
        args.quiet = {Quietness.RULES, Quietness.PROGRESS}
    is_listing = args.summary or args.detailed_summary or args.dag or args.rulegraph or args.filegraph
    with (
        _interruptible(),
        Path(os.devnull).open("w") as nowhere,
        redirect_stderr(nowhere),
        redirect_stdout(nowhere if args.dryrun and not is_listing else sys.stdout),
    ):
        succeeded = args_to_api(args, parser)
    _cancel_timers()
    return succeeded


def _cancel_timers() -> None:
    """Snakemake's scheduler leaves some running, and Python would wait a second for them before it ends."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
