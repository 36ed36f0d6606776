"""The fault benchmark's own record in the store, kept by triggers, and the counts made from it."""

import json
from bisect import bisect_right
from collections import Counter
from itertools import accumulate
from typing import Any

from feeder import UNTIMED, Feeder, Sent
from sqlalchemy import text
from witness import OUTLETS, Sighting

from spanwatch.store.database import Database

# After the machine's clock steps back, the service's runs at this rate.
_SLOWEST_CLOCK = 0.9
# A message is on its way for a while, and the publisher looks at the time once a second.
_ALLOWANCE_S = {"mqtt": 0.5, "retained": 1.5}
_HANDED = "INSERT INTO audit_handed VALUES (CAST(NEW.readings AS TEXT))"
_CYCLED = "INSERT INTO audit_cycles VALUES (NEW.time_ms, NEW.valid_until_ms, {now})"
Period = tuple[float, float]


class Audit:
    def __init__(self, url: str) -> None:
        self.store = Database(url)
        is_sqlite = url.startswith("sqlite")
        now = (
            "(julianday('now') - 2440587.5) * 86400"
            if is_sqlite
            else "extract(epoch FROM clock_timestamp())"
        )
        statements = [
            "CREATE TABLE audit_handed (readings TEXT)",
            "CREATE TABLE audit_cycles (time_ms BIGINT, until_ms BIGINT, true_s DOUBLE PRECISION)",
        ]
        for table, event, action in (
            ("inbox", "INSERT", _HANDED),
            ("latest_cycles", "INSERT", _CYCLED.format(now=now)),
            ("latest_cycles", "UPDATE", _CYCLED.format(now=now)),
        ):
            name = f"audit_{table}_{event}"
            trigger = f"CREATE TRIGGER {name} AFTER {event} ON {table} FOR EACH ROW"
            if is_sqlite:
                statements += [f"{trigger} BEGIN {action}; END"]
            else:
                body = f"$$ BEGIN {action}; RETURN NULL; END $$ LANGUAGE plpgsql"
                statements += [f"CREATE FUNCTION {name}() RETURNS trigger AS {body}"]
                statements += [f"{trigger} EXECUTE FUNCTION {name}()"]
        with self.store.writing() as connection:
            for statement in statements:
                connection.execute(text(statement))

    def rows(self, query: str) -> list[Any]:
        with self.store.reading() as connection:
            return [*map(tuple, connection.execute(text(query)))]

    def last_cycle_s(self) -> float:
        return float(self.rows("SELECT coalesce(max(true_s), 0) FROM audit_cycles")[0][0])

    def stored_alarms(self) -> set[tuple[int, str]]:
        cleared = "SELECT id, 'cleared' FROM alarms WHERE cleared_ms IS NOT NULL"
        return {*self.rows(f"SELECT id, 'raised' FROM alarms UNION {cleared}")}

    def readings(self, feeder: Feeder, faults: list[Period]) -> dict[str, int]:
        """A reading must be stored, and handed to the engine once.

        One without a time cannot be known again when a fault makes the broker deliver it twice.
        """
        joined = "readings JOIN series ON series.id = series_id"
        stored: list[Sent] = self.rows(f"SELECT source, field, time_ms, value FROM {joined}")
        batches = self.rows("SELECT readings FROM audit_handed")
        handed = Counter(tuple(each) for (batch,) in batches for each in json.loads(batch))
        arrived = [each for each in stored if each in handed]
        untimed = Counter(value for source, _, _, value in arrived if source == UNTIMED)
        repeated = [sent for value, sent in feeder.untimed.items() if untimed[value] > 1]
        excused = sum(_is_within(sent, faults) for sent in repeated)
        return {
            "readings_sent": len(feeder.sent) + len(feeder.untimed),
            "readings_lost": len(feeder.sent - {*arrived}) + len(feeder.untimed.keys() - untimed),
            "readings_doubled": handed.total() - len(handed) + len(repeated) - excused,
            "untimed_repeated_in_faults": excused,
        }

    def served(
        self, sightings: list[Sighting], validity_s: float, silenced: list[Period]
    ) -> dict[str, int]:
        """By the store's own clock, which no step of the service's clock can move.

        While the publisher is `silenced`, only its `valid_until` can withdraw a retained rating.
        """
        query = "SELECT min(true_s), time_ms, max(until_ms) FROM audit_cycles GROUP BY time_ms"
        cycles = sorted(self.rows(query))
        # An overloaded service says so, and lets its ratings stand longer.
        late = {t for (t,) in self.rows("SELECT time_ms FROM ratings WHERE quality LIKE '%late%'")}
        expiry = {
            time: stored + ((until - time) / 1000 if time in late else validity_s) / _SLOWEST_CLOCK
            for stored, time, until in cycles
        }
        stored_at, last_expiry = [cycle[0] for cycle in cycles], [*accumulate(expiry.values(), max)]
        counts = Counter({f"{kind}_{each}": 0 for kind in ("fresh", "stale") for each in OUTLETS})
        for outlet, asked, answered, cycle in sightings:
            if asked > stored_at[0] + validity_s and not (
                outlet == "retained" and _is_within(asked, silenced)
            ):
                newest = last_expiry[bisect_right(stored_at, answered) - 1]
                limit = (expiry.get(cycle, 0) if cycle else newest) + _ALLOWANCE_S.get(outlet, 0)
                counts[f"{'stale' if asked > limit else 'fresh'}_{outlet}"] += 1
        return counts


def _is_within(moment: float, periods: list[Period]) -> bool:
    return any(start <= moment <= end for start, end in periods)
