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
from contextlib import chdir, contextmanager, redirect_stderr, suppress
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import psutil

from crs.compute.folders import user_folder, writable
from crs.config import Config
from crs.config.load import load_config
from crs.config.unused import idle_keys
from crs.core.messages import CrsError, warn
from crs.workflow import FILES, QUIET_JOBS
from crs.workflow.demo import demo_config
from crs.workflow.terminal import INTERRUPTED, Terminal

PROFILES = FILES / "config" / "profiles"
PLUGINS = {"slurm": "snakemake_executor_plugin_slurm", "cluster": "snakemake_executor_plugin_cluster_generic"}


def run_workflow(arguments: Sequence[str], demo: str = "") -> None:
    """`arguments` are the config file (unless a `demo` is named), targets, and any Snakemake options.

    Snakemake keeps state in its modules, so call this once in a process.
    """
    if sys.platform == "win32":
        raise CrsError("The workflow needs bash and file locks, which Windows lacks. Run it under WSL.")
    from snakemake.cli import parse_config

    leading = [] if demo else [word for word in arguments[:1] if not word.startswith("-")]
    parser, args = _parse(arguments[len(leading) :])
    files = [*leading, *(args.configfile or [])]
    if not files and not demo:
        files = _take_config(args)
    try:
        overrides = parse_config(args.config)
    except ValueError as error:
        raise CrsError(f"--config: {error}") from None
    config = None if demo and not files else load_config(*files, overrides=overrides)
    folder, args.directory, args.config = Path(args.directory or ""), None, None
    if not writable(folder / ".snakemake"):
        raise CrsError(
            f"{folder.absolute()} cannot be written. Work in another folder, or give `--directory`."
        )
    with chdir(folder):
        config = config or demo_config(overrides, demo)
        for warning in idle_keys(config):
            warn(warning)
        _replace_closed_home()
        with _snapshot(config) as path:
            args.configfile = [path]
            _execute(parser, args, folder / "results" / config.name)


def _take_config(args: Namespace) -> list[str]:
    """Take the config files out of the targets, where they land if options come first."""
    files = [target for target in args.targets if Path(target).suffix.lower() in (".yaml", ".yml", ".json")]
    if not files:
        raise CrsError("Name a config file, as in `crs run line.yaml`. `crs init DATA` writes one.")
    args.targets = set(args.targets) - set(files)
    return files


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


def _replace_closed_home() -> None:
    """Snakemake and matplotlib keep files in the home folder, which some clusters mount read-only."""
    if not writable(user_folder("XDG_CACHE_HOME", ".cache")):
        os.environ["XDG_CACHE_HOME"] = str(Path(".snakemake/cache").absolute())
        os.environ.setdefault("MPLCONFIGDIR", str(Path(".snakemake/cache/matplotlib").absolute()))


@contextmanager
def _snapshot(config: Config) -> Iterator[Path]:
    """Cluster jobs read the config again when they start, so they get a copy that no edit can reach."""
    with tempfile.NamedTemporaryFile("wb", prefix="config-", suffix=".json", dir=".snakemake") as file:
        file.write(config.model_dump_json(exclude_unset=True).encode())
        file.flush()
        yield Path(file.name).absolute()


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


def _execute(parser: ArgumentParser, args: Namespace, results: Path) -> None:
    from snakemake.cli import args_to_api

    if args.dryrun or args.verbose or args.debug:
        sys.exit(0 if args_to_api(args, parser) else 1)
    terminal = Terminal(sys.stderr, quiet=bool(args.quiet))
    logging.getLogger("snakemake").addHandler(terminal)
    logging.raiseExceptions = False
    os.environ[QUIET_JOBS] = "1"
    with _interruptible(), Path(os.devnull).open("w") as nowhere, redirect_stderr(nowhere):
        succeeded = args_to_api(args, parser)
    _cancel_timers()
    if not succeeded:
        if terminal.started > 2:
            terminal.say("`crs report` with the same config draws the stages that finished.")
        raise CrsError("See the findings above." if args.lint else terminal.failure())
    if terminal.executed:
        print(f"Done in {terminal.elapsed}." if terminal.started else "Everything is up to date.", end=" ")
        reported = {"all", "report"} & set(args.targets or ["all"]) and not (args.until or args.omit_from)
        print(f"The report is {results / 'report.html'}" if reported else f"The results are in {results}")
        if reported:
            _say_verdict(Path("results", results.name, "summary.json"))


def _cancel_timers() -> None:
    """Snakemake's scheduler leaves some running, and Python would wait a second for them before it ends."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def _say_verdict(summary: Path) -> None:
    with suppress(OSError, ValueError, KeyError):  # the user may have edited the file
        print(json.loads(summary.read_text("utf-8"))["headline"])
