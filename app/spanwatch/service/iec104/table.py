"""The outstation's points. They fall back on time even while the store does not answer."""

from typing import NamedTuple

from spanwatch.base.times import MINUTE
from spanwatch.engine.alarms.kinds import SEVERITY, Severity
from spanwatch.engine.rating.overrides import Override
from spanwatch.grid.network import Network
from spanwatch.store import alarms, line_states, overrides, snapshots
from spanwatch.store.database import Database
from spanwatch.store.ratings import Published
from spanwatch.views.points import Measurement, measurements_of
from spanwatch.views.served import is_current, served


class _Stored(NamedTuple):
    cycles: dict[str, int]  # the time of each region's last
    latest: dict[str, Published]
    alarms: dict[str, Severity]  # each line's worst
    orders: list[Override]
    witnesses: list[Published]  # one from each cycle, as they expire together


class PointTable:
    def __init__(self, network: Network, database: Database) -> None:
        self._database = database
        self._stored = _Stored({}, {}, {}, [], [])
        self._made: tuple[object, dict[int, Measurement]] = None, {}
        self.use(network)

    def use(self, network: Network) -> None:
        self.network = network
        addresses = ((line.iec104 and line.iec104.current, line.id) for line in network.grid.lines)
        self.written = {address: line for address, line in addresses if address}

    def refresh(self, now: int) -> None:
        """Read the store, which may take any time."""
        stored = self._stored
        with self._database.reading() as connection:
            orders = overrides.from_then_on(connection, now)
            if (cycles := snapshots.times(connection)) != stored.cycles:
                latest, worst = line_states.latest(connection), dict[str, Severity]()
                for alarm in alarms.active(connection).values():
                    if worst.get(alarm.line) != "critical":
                        worst[alarm.line] = SEVERITY[alarm.kind]
                witnesses = {
                    (p.row.time, p.valid_until, p.grid_version): p for p in latest.values()
                }
                stored = _Stored(cycles, latest, worst, orders, list(witnesses.values()))
        self._stored = stored._replace(orders=orders)

    def at(self, now: int) -> dict[int, Measurement]:
        """By address, in order. It is the same object for as long as nothing can have changed."""
        network, stored = self.network, self._stored
        orders = [order for order in stored.orders if order.start <= now < order.end]
        current = [is_current(network, each, now) for each in stored.witnesses]
        # A fallback is the static rating of its month.
        minute = None if current and all(current) else now // MINUTE
        grounds = network.version, stored.cycles, orders, current, minute
        if grounds != self._made[0]:
            found: list[Measurement] = []
            for line in network.grid.lines:
                if line.iec104:
                    latest = stored.latest.get(line.id)
                    state = served(network, line.id, latest, now, orders)
                    time = state.row.time if state is latest else now
                    found += measurements_of(
                        line.iec104, state.row, stored.alarms.get(line.id), time
                    )
            self._made = grounds, {each.address: each for each in sorted(found)}
        return self._made[1]
