"""Run or resume an experiment, and write its results."""

import logging
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pooledcli.common.errors import InputError
from pooledcli.common.machine import available_memory
from pooledcli.common.output import write_json
from pooledcli.common.threads import cores
from pooledcli.experiment.report import provenance, summary
from pooledcli.experiment.run.backlog import Backlog
from pooledcli.experiment.run.store import Store, open_store
from pooledcli.experiment.run.tasks import Result, Trials
from pooledcli.experiment.run.workers import LocalWorkers, ThisProcess, Workers
from pooledcli.experiment.spec.checked import Spec

_WORKER_BYTES = 300e6  # The interpreter and its libraries.

Progress = Callable[[int, int], None]
Ending = Literal["complete", "interrupted", "stopped at a failure"]
log = logging.getLogger("pooledcli")


@dataclass(frozen=True)
class Report:
    """`computed` and `reused` count trials, one for each estimator on each instance."""

    folder: Path
    points: list[summary.Totals]
    checks: list[Result]
    computed: int
    reused: int
    seconds: float
    ending: Ending

    @property
    def interrupted(self) -> bool:
        return self.ending == "interrupted"

    @property
    def failures(self) -> list[str]:
        """One line for each point with failed trials, and for each failed cross-check."""
        return [
            f"{point.curve} at δ = {point.delta:g}: {point.statuses['failed']} of "
            f"{point.statuses.total()} failed. {point.first_error}"
            for point in self.points
            if point.statuses["failed"]
        ] + [
            f"Cross-check of {check['curve']} at δ = {check['delta']:g}: {check['error']}"
            for check in self.checks
            if check["status"] == "failed"
        ]


def worker_memory(spec: Spec) -> float:
    """The bytes that the largest trial needs. A spec that this machine cannot hold is refused."""
    most, free = 0.0, available_memory()
    for curve in spec.curves:
        if curve.estimator:
            problem = curve.problem(curve.deltas[-1])
            need = curve.model.design.memory(problem.n, problem.p) + curve.estimator.memory(problem)
            need += 8.0 * curve.trace * curve.iterations * problem.p * problem.model.prior.L
            if need + _WORKER_BYTES > free:
                raise InputError(
                    f"{spec.name}: {curve} needs about {(need + _WORKER_BYTES) / 1e9:,.1f} GB at "
                    f"p = {problem.p:,} and n = {problem.n:,}, but {free / 1e9:.1f} GB are free. "
                    "Lower 'p' or 'delta'."
                )
            most = max(most, need)
    return most + _WORKER_BYTES


def local_workers(spec: Spec, jobs: int | None, tasks: int) -> Workers:
    """As many workers as cores, memory and work allow. Spare cores go to their threads."""
    if jobs == 0:
        return ThisProcess()
    jobs = jobs or cores()
    count = max(1, min(jobs, tasks, int(available_memory() // worker_memory(spec))))
    return LocalWorkers(count, threads=max(1, min(jobs, cores()) // count))


def pending(spec: Spec, out: Path) -> Backlog:
    """What a run would do, without creating anything."""
    if not (out / spec.name / "store.sqlite").exists():
        return Backlog(spec, None)
    with open_store(out / spec.name) as store:
        return _backlog(spec, store, out / spec.name)


def _backlog(spec: Spec, store: Store, folder: Path) -> Backlog:
    backlog = Backlog(spec, store)
    if count := len(store.damaged):
        rows = "1 damaged row, which is" if count == 1 else f"{count:,} damaged rows, which are"
        log.warning("The store in %s has %s to be computed again.", folder, rows)
    return backlog


def run_spec(
    spec: Spec,
    out: Path,
    *,
    jobs: int | None = None,
    cluster: Workers | None = None,
    progress: Progress = lambda *_: None,
    fail_fast: bool = False,
) -> Report:
    """An interrupt, or a failure with `fail_fast`, ends the work. What is finished is written."""
    start, folder = time.perf_counter(), out / spec.name
    if not cluster:
        worker_memory(spec)
    with open_store(folder) as store:
        backlog = _backlog(spec, store, folder)
        workers = cluster or local_workers(spec, jobs, max(backlog.size, backlog.most_trials))
        ending, computed = _work(backlog, workers, store, progress, fail_fast)
        points, checks = summary.collect(spec, store), provenance.cross_checks(spec, store)
        if points:
            summary.write_summary(folder / "summary.csv", spec, points)
            summary.write_trials(folder / "trials.csv", spec, points, store)
            traced = any(point.trace for point in points)
            if traced:
                summary.write_trace(folder / "trace.csv", spec, points)
            _draw(spec, folder, traced)
            timings = {
                "wall_seconds": round(time.perf_counter() - start, 2),
                "trials_computed": computed,
                "trials_reused": backlog.stored,
            }
            complete = ending == "complete"
            run = provenance.describe_run(spec, points, checks, timings, complete)
            write_json(folder / "run.json", run)
    seconds = time.perf_counter() - start
    return Report(folder, points, checks, computed, backlog.stored, seconds, ending)


def _work(
    backlog: Backlog, workers: Workers, store: Store, progress: Progress, fail_fast: bool
) -> tuple[Ending, int]:
    """Store each task as it ends. Returns how the work ended, and the number of trials run."""
    finished = trials = 0
    try:
        if backlog.size:
            progress(0, backlog.size)
            with closing(workers.run(backlog.ready)) as ended:
                for task, records, seconds in ended:
                    store.add(records)
                    finished += len(records)
                    trials += len(records) if isinstance(task, Trials) else 0
                    backlog.learn(task, seconds)
                    progress(finished, backlog.size)
                    failed = any(record.result["status"] == "failed" for record in records)
                    if fail_fast and failed and finished < backlog.size:
                        return "stopped at a failure", trials
    except KeyboardInterrupt:
        return "interrupted", trials
    return "complete", trials


def _draw(spec: Spec, folder: Path, traced: bool) -> None:
    from pooledcli.experiment.report.plot import draw
    from pooledcli.experiment.report.results import Results, read_rows
    from pooledcli.experiment.report.trace_plot import draw_traces

    results = Results(folder, spec.name, spec.title, spec.panels, read_rows(folder / "summary.csv"))
    draw(results, folder / f"{spec.name}.png")
    if traced:
        draw_traces(results, "png")
