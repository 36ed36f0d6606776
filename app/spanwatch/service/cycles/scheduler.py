"""The engine role: every region's cycles on time, and the tasks that one leader does for all."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC
from functools import partial
from threading import Event, Thread

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.interval import IntervalTrigger

from spanwatch.base.errors import InputError, suggest
from spanwatch.base.times import HOUR, SECOND, to_datetime
from spanwatch.grid.network import Network
from spanwatch.service.background import BackgroundTask, attempt
from spanwatch.service.clock import system_clock
from spanwatch.service.cycles.region import Region
from spanwatch.service.ingest.intake import Intake
from spanwatch.service.ingest.providers import Fetcher, fetchers
from spanwatch.service.outlets.trolie_proposals import Proposer
from spanwatch.service.process import Process
from spanwatch.store import forecasts, inbox, retention
from spanwatch.studies.warm_up import warm_up

_FETCH_PAUSE_S = 30
_PROPOSING_PAUSE_S = 1
_PRUNING_PAUSE_S = 3600
log = logging.getLogger(__name__)


class Scheduler:
    def __init__(
        self,
        process: Process,
        intake: Intake,
        proposer: Proposer | None,
        ingest_is_idle: Callable[[], bool] | None,
    ) -> None:
        """Prepare the tasks. `use` gives them a grid, and entering the scheduler starts them."""
        self._process = process
        self._intake = intake
        self._proposer = proposer
        self._ingest_is_idle = ingest_is_idle
        self._regions: dict[str, Region] = {}
        self._fetchers: list[Fetcher] = []
        self.forecasts = BackgroundTask("the forecast", self._forecast)
        self.pruning = BackgroundTask("pruning", self._prune, _PRUNING_PAUSE_S)
        self._fetching = BackgroundTask("fetching weather forecasts", self._fetch, _FETCH_PAUSE_S)
        # By default APScheduler drops a job that starts a second late.
        self._scheduler = BackgroundScheduler(
            timezone=UTC, job_defaults={"misfire_grace_time": None}
        )
        self._stopping = Event()
        self._parts = ExitStack()

    def use(self, network: Network) -> None:
        """Rate this grid from now on, in all its regions or in the one that the settings name."""
        names = network.regions
        if (chosen := self._process.settings.region) is not None:
            if chosen not in names:
                raise InputError(f"no line has the region {chosen!r}" + suggest(chosen, names))
            names = [chosen]
        for method in {group.solver.method for group in network.solvers.groups}:
            warm_up(method)
        old = self._regions
        old_fetchers = self._fetchers
        self._fetchers = fetchers(network, self._process.settings, self._process.clock)
        for name in old.keys() & names:
            old[name].use(network)
        new = {
            name: Region(name, network, self._process, self._intake)
            for name in names
            if name not in old
        }
        for name in old.keys() - names:
            old[name].stop()
        if self._scheduler.running:
            for region in new.values():
                region.start()
        self._network = network
        self._regions = {name: (old | new)[name] for name in names}
        for fetcher in old_fetchers:
            fetcher.close()
        self._fetching.wake()

    def __enter__(self) -> None:
        """Start the regions, the background tasks, the timer of the cycles and the election."""
        with ExitStack() as parts:
            parts.callback(self._stop_regions)
            for region in self._regions.values():
                region.start()
            for task in (self.forecasts, self._fetching, self.pruning):
                parts.enter_context(task)
            if proposer := self._proposer:
                parts.callback(proposer.close)
                for propose in (proposer.propose_realtime, proposer.propose_forecast):
                    work = partial(self._propose, propose)
                    parts.enter_context(BackgroundTask("proposing", work, _PROPOSING_PAUSE_S))
            self._job = self._scheduler.add_job(self.run_cycles, self._whole_intervals())
            self._scheduler.start()
            parts.callback(self._scheduler.shutdown, wait=False)
            pause_s = min(self._process.settings.lease_s / 8, 1)
            parts.enter_context(BackgroundTask("the election", self._watch, pause_s))
            parts.callback(self._stopping.set)
            self._parts = parts.pop_all()

    def __exit__(self, *_: object) -> None:
        """Stop them all, in the opposite order."""
        self._parts.close()

    def run_cycles(self) -> None:
        """Run the cycles that are due in every region that this process leads."""
        for region in self._regions.values():
            region.run_cycles()
        self.forecasts.wake()

    def _stop_regions(self) -> None:
        """Stop the regions side by side, so that a stop takes no longer for many."""
        stops = [Thread(target=region.stop, daemon=True) for region in self._regions.values()]
        for stop in stops:
            stop.start()
        for stop in stops:
            stop.join()
        for fetcher in self._fetchers:
            fetcher.close()

    def _whole_intervals(self) -> IntervalTrigger:
        """Return a trigger that fires at each whole interval of the clock."""
        interval = self._process.settings.interval
        start = to_datetime(system_clock() // interval * interval)
        return IntervalTrigger(seconds=interval / SECOND, start_date=start, timezone=UTC)

    def _watch(self) -> None:
        """Try for the lead of every region, and keep the timer in step with the clock."""
        for region in self._regions.values():
            if region.try_lead():
                Thread(target=self._take_over, args=[region], daemon=True).start()
        # After the machine's clock steps back, the scheduler would wait for it to return.
        furthest = to_datetime(system_clock() + self._process.settings.interval + SECOND)
        if self._job.next_run_time > furthest:
            self._job = self._job.reschedule(self._whole_intervals())

    def _take_over(self, region: Region) -> None:
        """Begin to lead a region that has just been won."""
        region.take_over(self._ingest_is_idle)
        region.run_cycles()
        for task in (self.forecasts, self._fetching, self.pruning):
            task.wake()

    def _first(self) -> Region | None:
        """Return the grid's first region if this process leads it, and so does the common tasks."""
        region = self._regions.get(self._network.regions[0])
        return region if region and region.leads else None

    def _forecast(self) -> None:
        """Issue each region's forecasts. One region's failure does not stop the next."""
        for region in self._regions.values():
            attempt("the forecast", region.forecast)

    def _propose(self, propose: Callable[[Network], None]) -> None:
        """Send one kind of TROLIE proposal, if this process leads the first region."""
        if first := self._first():
            propose(self._network)
            first.publisher.alarms_changed()

    def _prune(self) -> None:
        """Delete what is older than the retention, if this process leads the first region."""
        first = self._first()
        if not first:
            return
        settings = self._process.settings
        database = self._process.database
        now = self._process.clock()
        with database.writing() as connection:
            inbox.discard_waiting(connection, self._network.regions, now - HOUR)
        recent_from = now - round(settings.retention_days * 24 * HOUR)
        archived_from = now - round(settings.archive_days * 24 * HOUR)
        pruner = retention.Pruner(database, first.give_way)
        pruner.pack_readings(now)
        pruner.prune(recent_from, archived_from)
        if pruner.dropped_days or pruner.deleted_rows:
            days, rows = pruner.dropped_days, pruner.deleted_rows
            log.info("pruned %d days of ratings and %d other rows", days, rows)

    def _fetch(self) -> None:
        """Fetch the weather forecasts that are due, if this process leads the first region."""
        if not self._first():
            return
        own = self._fetchers

        def wait(seconds: float) -> bool:
            """Return, after a pause, whether to give up, as the service stops or has a new grid."""
            return self._stopping.wait(seconds) or own is not self._fetchers

        for fetcher in own:
            with self._process.database.reading() as connection:
                fetcher.resume(forecasts.weather_received(connection))
            found = [item for items in fetcher.fetch(wait) for item in items]
            if found:
                self._intake.commit(found)
