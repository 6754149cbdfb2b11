"""Which jobs are out of date, judged by the stamps beside the results and by nothing else.

Snakemake's own judgement rests on dates, which a copy or a reinstall changes, and on records in `.snakemake`,
without which it takes every result for current. It has no hook for this, so we replace some methods.
"""

import atexit
import json
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import _IOFile
from snakemake.logging import logger
from snakemake.persistence import NO_PARAMS_CHANGE, ParamsChange
from snakemake.settings.types import RerunTrigger

from crs.core.messages import CrsError
from crs.io.store.stamps import Stamp, Stamps, edit_warning


def judge_by_stamps(workflow: Any, results: Path) -> None:
    """Call this from the Snakefile. Snakemake makes its records, the `persistence`, only afterwards."""
    if not workflow.is_main_process:
        return
    prepare_dag = workflow._prepare_dag

    def prepare_dag_with_stamps(*arguments: Any, **options: Any) -> None:
        prepare_dag(*arguments, **options)
        Freshness(workflow, Stamps(results)).take_over()

    workflow._prepare_dag = prepare_dag_with_stamps


class Freshness:
    """Answers Snakemake's questions about each job, and stamps the results of those that succeed."""

    def __init__(self, workflow: Any, stamps: Stamps) -> None:
        self.workflow = workflow
        self.stamps = stamps
        self._mark_started = workflow.persistence.started
        self._mark_finished = workflow.persistence.finished
        self._settings_at_start: dict[Any, dict[str, Any]] = {}
        self._said: set[str] = set()

    def take_over(self) -> None:
        records = self.workflow.persistence
        records.has_metadata = lambda job: True
        records.has_outdated_metadata = lambda job: False
        records.params_changed = self.settings_changed
        records.input_changed = self.inputs_changed
        records.log = self.logs_of
        records.started = self.started
        records.finished = self.finished
        # Dates count for nothing, neither those of inputs nor those of scripts.
        _IOFile.is_newer = _never_newer  # type: ignore[method-assign]
        triggers = self.workflow.dag_settings.rerun_triggers
        self.workflow.dag_settings.rerun_triggers = set(triggers) - {RerunTrigger.CODE}
        atexit.register(self.stamps.keep_checksums)

    def settings_changed(self, job: Any, file: str | None = None) -> ParamsChange:
        """Return the settings that differ from the stamps', for `--dry-run`. Without a stamp, all do."""
        changes = NO_PARAMS_CHANGE
        for output in [file] if file else job.output:
            stamp = self._stamp_of(output)
            if stamp is None and Path(output).exists():
                self._say_once(
                    f"Some results in {self.stamps.results} have no stamp of what made them: they are from "
                    "release 0.1.0, or from a job that was cut short. They are made again."
                )
            before = _listed(stamp.rule, stamp.settings) if stamp else {"no stamp"}
            now = _listed(job.rule.name, self._settings(job))
            changes |= ParamsChange(only_old=before - now, only_new=now - before, files={output})
        if not changes:
            self._warn_of_edits(job.output)
        return changes

    def inputs_changed(self, job: Any, file: str | None = None) -> list[str]:
        """List the outputs that were made from other results than the present ones."""
        inputs = self._inputs(job)
        outputs = [file] if file else job.output
        stamps = {output: self._stamp_of(output) for output in outputs}
        return [output for output, stamp in stamps.items() if stamp and stamp.inputs != inputs]

    def logs_of(self, output: str) -> list[str]:
        """Name the logs for `--summary`. Snakemake knows them only for a job that ran in this very folder."""
        return list(self._job_by_output[output].log)

    @cached_property
    def _job_by_output(self) -> dict[str, Any]:
        return {output: job for job in self.workflow.dag.jobs for output in job.output}

    def started(self, job: Any, external_jobid: str | None = None) -> None:
        for output in job.output:
            self.stamps.remove(self._name(output))
        self._settings_at_start[job] = self._settings(job)
        self._mark_started(job, external_jobid)

    async def finished(self, job: Any) -> None:
        """Snakemake calls this for a failed job too, whose outputs are missing.

        If a user's file changed under the job, what it read is unknown, and its results get no stamp.
        """
        settings = self._settings(job)
        undisturbed = self._settings_at_start.pop(job, settings) == settings
        if undisturbed and all(Path(output).exists() for output in job.output):
            inputs = self._inputs(job)
            for output in job.output:
                stamp = Stamp(job.rule.name, settings, inputs, self.stamps.checksum(Path(output)))
                self.stamps.write(self._name(output), stamp)
        await self._mark_finished(job)

    def _settings(self, job: Any) -> dict[str, Any]:
        """The job's `params` by dotted key, as JSON gives them back.

        A name and a checksum stand for each of the user's files. The name may give a shot's number.
        """
        params = dict(job.params.items())
        packed = params.pop("settings", {"version": 0, "values": {}, "files": []})
        files = {path: f"{Path(path).name}: {self.stamps.checksum(Path(path))}" for path in packed["files"]}
        settings = {"version": packed["version"], **dict(_by_key(packed["values"])), **params}
        return json.loads(json.dumps({key: _replaced(value, files) for key, value in settings.items()}))

    def _inputs(self, job: Any) -> dict[str, str | None]:
        """An input that was deleted to save room counts as what its stamp says that it was."""
        checksums = {}
        for path in job.input:
            checksum = self.stamps.checksum(Path(path))
            if checksum is None and (stamp := self._stamp_of(path)):
                checksum = stamp.checksum
            checksums[self._name(path)] = checksum
        return checksums

    def _warn_of_edits(self, outputs: list[str]) -> None:
        if all(Path(output).exists() for output in outputs):
            for output in outputs:
                if self.stamps.edited(self._name(output)):
                    self._say_once(f"Warning: {edit_warning(Path(output))}")

    def _stamp_of(self, path: str) -> Stamp | None:
        try:
            return self.stamps.read(self._name(path))
        except CrsError as error:
            sys.exit(f"Error: {error}")

    def _name(self, path: str) -> str:
        return Path(path).relative_to(self.stamps.results).as_posix()

    def _say_once(self, text: str) -> None:
        runs_jobs = self.workflow.execution_settings is not None  # as opposed to a listing
        if runs_jobs and text not in self._said:
            self._said.add(text)
            logger.warning(text)


async def _never_newer(file: Any, time: float) -> bool:
    return False


def _by_key(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from _by_key(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _replaced(value: Any, texts: dict[str, str]) -> Any:
    if isinstance(value, list):
        return [_replaced(item, texts) for item in value]
    return texts.get(value, value) if isinstance(value, str) else value


def _listed(rule: str, settings: dict[str, Any]) -> set[str]:
    return {f"{key}={json.dumps(value)}" for key, value in {"rule": rule, **settings}.items()}
