"""`crs report`: the report of whatever has been run so far."""

from pathlib import Path
from typing import Annotated

import typer

from crs.cli.inspect import Cores, Settings
from crs.core.messages import CrsError


def report(
    file: Annotated[Path, typer.Argument(metavar="CONFIG", help="The YAML file of the run.")],
    settings: Settings = None,
    cores: Cores = None,
) -> None:
    """Write the report from the results that are up to date, without running any stage."""
    from crs.compute.parallel import set_threads
    from crs.config.load import load_config, overrides
    from crs.io.store.results import JobRecord
    from crs.io.store.stamps import Stamps
    from crs.qc.assessment import Assessment
    from crs.report.page import write_report
    from crs.workflow.history import jobs_so_far
    from crs.workflow.launch import dry_run
    from crs.workflow.outlook import verdict_lines

    set_threads(cores)
    config = load_config(file, overrides=overrides(settings))
    folder = Path("results", config.name)
    if not folder.is_dir():
        raise CrsError(f"There is no folder {folder} here. Go to where you ran `crs run`, or run it first.")
    jobs = [JobRecord(*job) for job in jobs_so_far(dry_run(config, "report"), folder)]
    # This release would make an earlier one's results again, but until then they are all that the user has.
    stamped = all(job.current for job in jobs) or Stamps(folder).any_of_this_release()
    if not stamped:
        jobs = [job._replace(current=all((folder / name).exists() for name in job.outputs)) for job in jobs]
    results = Assessment(folder, config, jobs, stamped)
    if not results.current:
        raise CrsError(
            f"Nothing in {folder} is up to date with {file} and its data. Run `crs run` first, "
            "or give the keys that the run had on its command line with --set."
        )
    (folder / "figures" / ".complete").unlink(missing_ok=True)  # the next whole run replaces this page
    page = write_report(results)
    state = results.what_is_left() if results.partial else "Everything is up to date."
    if not stamped:
        state = "The results are from an earlier release, so their settings are not known."
    print(f"{state} The report is {page}", *verdict_lines(folder / "summary.json"), sep="\n")
