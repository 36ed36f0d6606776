"""Taking every part through every stretch, and gathering what they found."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from itertools import islice
from time import monotonic
from typing import NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.errors import InputError
from spanwatch.base.times import to_text
from spanwatch.feeds.forecasts.samples import PointForecast
from spanwatch.grid.network import Network
from spanwatch.studies.backtest import jobs
from spanwatch.studies.backtest.figures import AwayFigures, Figures
from spanwatch.studies.backtest.findings import Place, fleet_figures, line_figures
from spanwatch.studies.backtest.folder import Folder, software_digest
from spanwatch.studies.backtest.forecasting import Schedule, issued_at
from spanwatch.studies.backtest.jobs import Advanced, Failure, Job, job_of
from spanwatch.studies.backtest.leave_out import away_figures, trial_parts
from spanwatch.studies.backtest.parts import Output, Part, Work, split
from spanwatch.studies.backtest.remarks import study_remarks
from spanwatch.studies.backtest.stretches import Stretch, Stretches
from spanwatch.studies.backtest.workers import Workers
from spanwatch.studies.replay import Playback
from spanwatch.studies.siting import sampled_times

_SAVE_EVERY_S = 20
_MOST_SPAN_SAMPLES = 1_000_000

_Task: TypeAlias = Future[Advanced | Failure]


class Plan(NamedTuple):
    network: Network
    playback: Playback
    forecasts: Sequence[PointForecast]
    schedule: Schedule

    @property
    def identity(self) -> str:
        """Return a name for the study, which changes with anything that a result depends on."""
        facts = (
            self.network.version,
            self.playback.recording.digest,
            self.playback.steady_currents,
            self.playback.interval,
            self.schedule,
        )
        digest = blake2b(repr(facts).encode(), digest_size=16)
        for forecast in self.forecasts:
            digest.update(forecast.point.encode() + forecast.samples.tobytes())
        return f"{software_digest()}-{digest.hexdigest()}"


@dataclass
class _Progress:
    """The lines of a part that fails are tried one by one in a second round."""

    running: list[Job]
    round: int = 0
    stretches_done: int = 0
    finished: list[Job] = field(default_factory=list)  # in the first round
    lines_to_retry: list[int] = field(default_factory=list)
    failed_lines: dict[int, str] = field(default_factory=dict)  # with the cause
    trial_failure: str | None = None


class Study:
    def __init__(self, plan: Plan, folder: Folder, workers: Workers) -> None:
        """Take up the work that the folder has of this plan, or else share the lines out."""
        self.plan = plan
        self.stretches = Stretches(plan.network, plan.playback)
        self.places: dict[str, Place] = {}  # by the lines' ids, once it has run
        self._folder = folder
        self._workers = workers
        self._sampled = sampled_times(plan.playback, len(plan.network.span_ids), _MOST_SPAN_SAMPLES)
        self._progress: _Progress = folder.load("progress") or _Progress(self._first_jobs())
        self._saved_at = monotonic()

    @property
    def share_done(self) -> float:
        """Return the share of the stretches that the present round has been through."""
        return self._progress.stretches_done / len(self.stretches.cycles)

    @property
    def span_cycles_left(self) -> int:
        """Return the work that is left in the present round, as spans times cycles."""
        left = self.stretches.cycles[self._progress.stretches_done :]
        cycles: int = sum(each.stop - each.start for each in left)
        return cycles * sum(job.span_count for job in self._progress.running)

    def run(self, advance: Callable[[int], None]) -> Figures:
        """Return the figures, once all is done. `advance` is told of each lot of span-cycles."""
        try:
            self._run_round(advance)
            first_round = self._progress
            if first_round.lines_to_retry:
                self._progress = _Progress(
                    running=[self._job([line]) for line in first_round.lines_to_retry],
                    round=1,
                    finished=first_round.running,
                    failed_lines=first_round.failed_lines,
                    trial_failure=first_round.trial_failure,
                )
                self._run_round(advance)
        except BaseException:
            self._save()
            raise
        return self._figures()

    def outputs(self) -> Iterator[list[tuple[Indices, Output]]]:
        """Yield for each stretch what each part gave, with its lines. Of two, the later stands."""
        for stretch in range(len(self.stretches.cycles)):
            of_all_rounds = []
            for round_number in range(self._progress.round + 1):
                of_all_rounds += self._folder.load(f"{round_number}-{stretch}")
            yield of_all_rounds

    def _first_jobs(self) -> list[Job]:
        """Return a job for each run of the grid's lines, and for each trial away from stations."""
        network = self.plan.network
        playback = self.plan.playback
        runs = split(network, playback.cycles, self._workers.size)
        trials = trial_parts(network, playback)
        of_lines = [self._job(lines.tolist()) for lines in runs]
        return of_lines + [job_of(trial, network, self.stretches.series) for trial in trials]

    def _job(self, lines: list[int]) -> Job:
        """Return the job of studying these lines from the start."""
        plan = self.plan
        part = Part(plan.network.grid, np.array(lines), plan.playback, plan.schedule)
        return job_of(part, plan.network, self.stretches.series)

    def _run_round(self, advance: Callable[[int], None]) -> None:
        """Take the running jobs through the stretches that are left."""
        coming = islice(self.stretches, self._progress.stretches_done, None)
        stretch = next(coming, None)
        while stretch:
            cycles = stretch.times.size
            tasks = {self._submit(job, stretch): job for job in self._progress.running}
            stretch = next(coming, None)  # which is judged while the workers are busy
            for task in as_completed(tasks):
                advance(cycles * tasks[task].span_count)
            self._progress = self._progress_after(tasks)
            if monotonic() - self._saved_at > _SAVE_EVERY_S:
                self._save()

    def _submit(self, job: Job, stretch: Stretch) -> _Task:
        """Return the task of taking one job through a stretch."""
        playback = self.plan.playback
        is_first = stretch.times[0] == playback.first
        after = -1 if is_first else stretch.times[0] - playback.interval
        until = stretch.times[-1]
        issued = [each for each in self.plan.forecasts if after < issued_at(each) <= until]
        work = Work(stretch.only(job.series, job.own_series), issued, self._sampled)
        return self._workers.executor.submit(jobs.advance, software_digest(), job.part, work)

    def _progress_after(self, tasks: dict[_Task, Job]) -> _Progress:
        """Return the progress after a stretch's finished tasks, and keep their outputs on disk."""
        before = self._progress
        after = replace(
            before,
            running=[],
            stretches_done=before.stretches_done + 1,
            lines_to_retry=list(before.lines_to_retry),
            failed_lines=dict(before.failed_lines),
        )
        outputs = []
        for task, job in tasks.items():
            result = _result_of(task)
            if isinstance(result, Advanced):
                after.running.append(job._replace(part=result.part))
                if result.output:
                    outputs.append((job.lines, result.output))
            elif job.lines.size > 1:
                after.lines_to_retry += job.lines.tolist()
            elif job.lines.size == 1:
                after.failed_lines[int(job.lines[0])] = result.cause
            else:
                after.trial_failure = result.cause
        self._folder.save(f"{before.round}-{before.stretches_done}", outputs)
        return after

    def _save(self) -> None:
        """Keep the progress on disk, where the folder outlasts an interruption."""
        if self._folder.lasts:
            self._folder.save("progress", self._progress)
        self._saved_at = monotonic()

    def _figures(self) -> Figures:
        """Return what all the finished jobs found, and note where each line's totals are."""
        network = self.plan.network
        playback = self.plan.playback
        grid = network.grid
        progress = self._progress

        places = {}
        trials = []
        for job in progress.finished + progress.running:
            part = pickle.loads(job.part)
            if not isinstance(part, Part):
                trials.append(part)
            for number_in_part, line in enumerate(job.lines.tolist()):
                places[line] = Place(part, number_in_part)
        self.places = {grid.lines[line].id: places[line] for line in sorted(places)}

        away = away_figures(network, playback, trials)
        if progress.trial_failure:
            cause = progress.trial_failure
            away = AwayFigures(note=f"The test away from the stations failed: {cause}")
        failed_lines = sorted(progress.failed_lines.items())
        figures = Figures(
            start=to_text(playback.first),
            end=to_text(playback.last),
            cycles=playback.cycles,
            dispatch_minutes=grid.rating.dispatch_minutes,
            confidence=grid.forecast.confidence,
            forecast_every_hours=self.plan.schedule.every_hours,
            fleet=fleet_figures(list(self.places.values())),
            lines=[line_figures(place.part, place.line) for place in self.places.values()],
            failed_lines={grid.lines[line].id: cause for line, cause in failed_lines},
            away_from_stations=away,
        )
        figures.remarks = list(study_remarks(grid, playback, figures))
        return figures


def _result_of(task: _Task) -> Advanced | Failure:
    """Return a finished task's result. A fault of the pool or the cluster raises InputError."""
    try:
        return task.result()
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the workers failed: {type(error).__name__}: {error}") from None
