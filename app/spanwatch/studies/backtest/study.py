"""Taking every part through every stretch, and gathering what they found."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from itertools import islice
from time import monotonic
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.errors import InputError
from spanwatch.base.threads import on_one_core
from spanwatch.base.times import to_text
from spanwatch.feeds.forecasts.samples import PointForecast
from spanwatch.grid.network import Network
from spanwatch.studies.backtest.figures import AwayFigures, Figures
from spanwatch.studies.backtest.findings import Place, fleet_figures, line_figures
from spanwatch.studies.backtest.folder import Folder, software_digest
from spanwatch.studies.backtest.forecasting import Schedule, issued_at
from spanwatch.studies.backtest.leave_out import AnyTrial, away_figures, trial_parts
from spanwatch.studies.backtest.parts import Output, Part, Work, split
from spanwatch.studies.backtest.remarks import study_remarks
from spanwatch.studies.backtest.stretches import Stretch, Stretches
from spanwatch.studies.backtest.workers import Workers
from spanwatch.studies.replay import Playback
from spanwatch.studies.siting import sampled_times

_SAVE_EVERY_S, _MOST_SPAN_SAMPLES = 20, 1_000_000


class Plan(NamedTuple):
    network: Network
    playback: Playback
    forecasts: Sequence[PointForecast]
    schedule: Schedule

    @property
    def identity(self) -> str:
        """It changes with anything that a result depends on."""
        playback = self.playback
        facts = self.network.version, playback.recording.digest, playback.steady_currents
        digest = blake2b(repr((facts, playback.interval, self.schedule)).encode(), digest_size=16)
        for each in self.forecasts:
            digest.update(each.point.encode() + each.samples.tobytes())
        return f"{software_digest()}-{digest.hexdigest()}"


class _Job(NamedTuple):
    part: bytes  # pickled, as it is only passed on
    lines: Indices  # none in a trial
    stations: Indices
    spans: int


@dataclass
class _Progress:
    """The lines of a part that fails are tried one by one in a second round."""

    jobs: list[_Job]
    round: int = 0
    stretches_done: int = 0
    finished: list[_Job] = field(default_factory=list)
    to_retry: list[int] = field(default_factory=list)
    failures: dict[int, str] = field(default_factory=dict)  # by lines; -1 is a trial


class Study:
    def __init__(self, plan: Plan, folder: Folder, workers: Workers) -> None:
        self.plan, self._folder, self._workers = plan, folder, workers
        network, playback = plan.network, plan.playback
        self.stretches = Stretches(network, playback)
        self._sampled = sampled_times(playback, len(network.span_ids), _MOST_SPAN_SAMPLES)
        self._progress: _Progress = folder.load("progress") or _Progress(
            self._jobs(split(network, playback.cycles, workers.size))
            + [_job_of(part, np.empty(0, int)) for part in trial_parts(network, playback)]
        )
        self._saved_at = monotonic()
        self.places: dict[str, Place] = {}  # once it has run

    @property
    def share_done(self) -> float:
        return self._progress.stretches_done / len(self.stretches.cycles)

    @property
    def span_cycles_left(self) -> int:
        left = self.stretches.cycles[self._progress.stretches_done :]
        cycles: int = sum(each.stop - each.start for each in left)
        return cycles * sum(job.spans for job in self._progress.jobs)

    def run(self, advance: Callable[[int], None]) -> Figures:
        try:
            self._run_round(advance)
            if retried := self._progress.to_retry:
                singles, done = self._jobs([np.array([line]) for line in retried]), self._progress
                self._progress = _Progress(singles, 1, finished=done.jobs, failures=done.failures)
                self._run_round(advance)
        except BaseException:
            self._save()
            raise
        return self._figures()

    def outputs(self) -> Iterator[list[tuple[Indices, Output]]]:
        """For each stretch: what each part gave, with its lines. A later stands over an earlier."""
        for number in range(len(self.stretches.cycles)):
            rounds = range(self._progress.round + 1)
            yield [each for n in rounds for each in self._folder.load(f"{n}-{number}")]

    def _jobs(self, runs: list[Indices]) -> list[_Job]:
        network, playback, _, schedule = self.plan
        return [_job_of(Part(network.grid, lines, playback, schedule), lines) for lines in runs]

    def _run_round(self, advance: Callable[[int], None]) -> None:
        # What is done is judged again, as the checks remember it.
        coming = islice(self.stretches, self._progress.stretches_done, None)
        stretch = next(coming, None)
        while stretch:
            progress, cycles = self._progress, stretch.times.size
            tasks = {self._submit(job, stretch): job for job in progress.jobs}
            stretch = next(coming, None)  # while the workers are busy
            for task in as_completed(tasks):
                advance(cycles * tasks[task].spans)
            self._progress = self._after(progress, tasks)
            if monotonic() - self._saved_at > _SAVE_EVERY_S:
                self._save()

    def _submit(self, job: _Job, stretch: Stretch) -> Future[tuple[bytes, Output | None] | str]:
        playback, times = self.plan.playback, stretch.times
        after = times[0] - playback.interval if times[0] > playback.first else -1
        issued = [each for each in self.plan.forecasts if after < issued_at(each) <= times[-1]]
        series = self.stretches.series
        numbers = (series.all_of(job.stations, n) for n in (job.lines, np.arange(job.lines.size)))
        work = Work(stretch.only(*numbers), issued, self._sampled)
        return self._workers.executor.submit(_advance, software_digest(), job.part, work)

    def _after(
        self, progress: _Progress, tasks: dict[Future[tuple[bytes, Output | None] | str], _Job]
    ) -> _Progress:
        jobs, outputs, retried, failures = [], [], [*progress.to_retry], {**progress.failures}
        for task, job in tasks.items():
            try:
                result = task.result()
            except InputError:
                raise
            except Exception as error:  # of the pool or the cluster, as `_advance` raises no other
                raise InputError(f"the workers failed: {type(error).__name__}: {error}") from None
            if not isinstance(result, str):
                jobs.append(job._replace(part=result[0]))
                outputs += [(job.lines, result[1])] if result[1] else []
            elif job.lines.size > 1:
                retried += job.lines.tolist()
            else:
                failures[int(job.lines[0]) if job.lines.size else -1] = result
        self._folder.save(f"{progress.round}-{progress.stretches_done}", outputs)
        done = progress.stretches_done + 1
        return replace(
            progress, jobs=jobs, stretches_done=done, to_retry=retried, failures=failures
        )

    def _save(self) -> None:
        if self._folder.lasts:
            self._folder.save("progress", self._progress)
        self._saved_at = monotonic()

    def _figures(self) -> Figures:
        (network, playback, _, schedule), progress = self.plan, self._progress
        grid, jobs, failures = network.grid, progress.finished + progress.jobs, progress.failures
        parts = [pickle.loads(job.part) for job in jobs]
        found = {
            line: (part, n)
            for job, part in zip(jobs, parts, strict=True)
            for n, line in enumerate(job.lines.tolist())
        }
        self.places = {grid.lines[line].id: found[line] for line in sorted(found)}
        away = away_figures(network, playback, [p for p in parts if not isinstance(p, Part)])
        if -1 in failures:
            away = AwayFigures(note=f"The test away from the stations failed: {failures[-1]}")
        figures = Figures(
            start=to_text(playback.first),
            end=to_text(playback.last),
            cycles=playback.cycles,
            dispatch_minutes=grid.rating.dispatch_minutes,
            confidence=grid.forecast.confidence,
            forecast_every_hours=schedule.every_hours,
            fleet=fleet_figures([*self.places.values()]),
            lines=[line_figures(*place) for place in self.places.values()],
            failed_lines={grid.lines[n].id: failures[n] for n in sorted(failures) if n >= 0},
            away_from_stations=away,
        )
        figures.remarks = [*study_remarks(grid, playback, figures)]
        return figures


def _job_of(part: Part | AnyTrial, lines: Indices) -> _Job:
    network = part.network
    stations = np.union1d(network.reach.stations, network.others.station)
    return _Job(pickle.dumps(part), lines, stations[stations >= 0], len(network.span_ids))


def _advance(software: str, pickled: bytes, work: Work) -> tuple[bytes, Output | None] | str:
    """What a worker does. It gives the part as it then stands, or the cause of its failure."""
    if software != software_digest():
        raise InputError("a worker has another version of Spanwatch; install this one on each")
    try:
        part = pickle.loads(pickled)
        with on_one_core():
            output = part.advance(work)
    except MemoryError:
        raise
    except Exception as error:
        return f"{type(error).__name__}: {error}".splitlines()[0]
    return pickle.dumps(part), output
