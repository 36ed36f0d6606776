"""The grid file's rules: how feeds behave, how doubt is rated, and when alarms rise."""

from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from spanwatch.base.sections import Amps, Id, Minutes, Section, TimeZone, problems
from spanwatch.grid.schema.mappings import TableOptions


def _refuse_a_switch(given: Any) -> Any:
    """Return the value as given, unless it is a word for on or off."""
    if str(given).lower() in ("off", "on", "false", "true", "no", "yes", "none"):
        raise ValueError("should be a number of kelvin, or null to turn the limit off")
    return given


Confidence = Annotated[float, Field(ge=0.5, le=0.99)]
OvershootLimit = Annotated[float, Field(ge=0, le=200), BeforeValidator(_refuse_a_switch)]
StuckMinutes = Annotated[float, Field(ge=0, le=7 * 1440)]


class FeedTiming(Section):
    stale_after_minutes: Minutes | None = None
    average_minutes: Annotated[float, Field(ge=0, le=60)] = 0
    on_change: bool = False
    timezone: TimeZone | None = None
    table: TableOptions = TableOptions()


class CurrentFeed(FeedTiming):
    assumed_a: Amps | None = None


class StuckAfter(Section):
    """Minutes without change after which a quantity is set aside. 0 turns the check off."""

    air_temperature: StuckMinutes = 360
    wind_speed: StuckMinutes = 120
    wind_direction: StuckMinutes = 360
    irradiance: StuckMinutes = 120
    sensor: StuckMinutes = 360
    # SCADA with a deadband rightly repeats a current for hours.
    current: StuckMinutes = 0


class QualityRules(Section):
    stale_after_minutes: Minutes = 15
    late_limit_minutes: Annotated[float, Field(ge=0, le=360)] = 60
    future_limit_s: Annotated[float, Field(ge=0, le=3600)] = 60
    stuck_after_minutes: StuckAfter = StuckAfter()

    def stale_minutes(self, feed: FeedTiming) -> float:
        if feed.stale_after_minutes is not None:
            return feed.stale_after_minutes
        # Silence from an on-change feed means "unchanged", but weather never stays so for long.
        silence = (1440 if isinstance(feed, CurrentFeed) else 60) if feed.on_change else 0
        return max(self.stale_after_minutes, 1.5 * feed.average_minutes, silence)


class RatingRules(Section):
    emergency_minutes: Annotated[
        list[Annotated[int, Field(ge=1, le=1440)]], Field(max_length=10)
    ] = [15, 30, 240]
    dispatch_minutes: Annotated[float, Field(ge=1, le=240)] = 15
    accepted_risk: Annotated[float, Field(ge=1e-4, le=0.5)] = 0.003
    overshoot_limit_k: OvershootLimit | None = 20
    distance_margin: Annotated[float, Field(ge=0, le=5)] = 1
    step_percent: Annotated[float, Field(ge=0, le=10)] = 2
    station_distance_km: Annotated[float, Field(gt=0, le=1000)] = 25
    hold_minutes: Annotated[float, Field(ge=0, le=7 * 1440)] = 60
    fallback_wind_ms: Annotated[float, Field(ge=0, le=3)] | None = None
    unknown_direction_attack_deg: Annotated[float, Field(ge=0, le=90)] = 0
    integrator: Literal["adaptive", "explicit"] = "adaptive"
    explicit_step_s: Annotated[float, Field(ge=0.1, le=600)] = 60

    @property
    def deviations(self) -> float:
        """How many standard deviations a margin takes, to leave the accepted risk."""
        return -NormalDist().inv_cdf(self.accepted_risk)

    @property
    def fixed_step(self) -> float | None:
        return self.explicit_step_s if self.integrator == "explicit" else None

    @field_validator("emergency_minutes")
    @classmethod
    def _in_order(cls, minutes: list[int]) -> list[int]:
        return sorted(set(minutes))


class Delay(Section):
    """How long an alarm's cause must last before it rises, and be gone before it clears."""

    on_minutes: Annotated[float, Field(ge=0, le=240)] = 3
    off_minutes: Annotated[float, Field(ge=0, le=1440)] = 15


class NoOnDelay(Delay):
    on_minutes: Annotated[float, Field(ge=0, le=240)] = 0


class FeedDelay(NoOnDelay):
    """A feed that speaks once is stale again in 15 minutes, which must not be a new alarm."""

    off_minutes: Annotated[float, Field(ge=0, le=1440)] = 20


class Delays(Section):
    near_limit: Delay = Delay()
    over_temperature: NoOnDelay = NoOnDelay()
    over_rating: Delay = Delay()
    limit_predicted: Delay = Delay()
    low_clearance: Delay = Delay()
    # A feed has been silent or doubted for a while already, by the time that it counts as such.
    feed_lost: FeedDelay = FeedDelay()
    sensor_doubted: FeedDelay = FeedDelay()

    @field_validator("over_temperature")
    @classmethod
    def _never_waits(cls, delay: NoOnDelay) -> NoOnDelay:
        if delay.on_minutes:
            raise ValueError("it rises in the cycle that passes the limit, so takes no on_minutes")
        return delay


class AlarmRules(Section):
    delays: Delays = Delays()
    least_minutes: Annotated[float, Field(ge=0, le=1440)] = 10
    near_limit_k: Annotated[float, Field(ge=0, le=100)] = 5
    predicted_minutes: Annotated[float, Field(gt=0, le=1440)] = 15
    low_clearance_m: Annotated[float, Field(ge=0, le=10)] = 0.2
    hysteresis_k: Annotated[float, Field(ge=0, le=20)] = 2
    hysteresis_percent: Annotated[float, Field(ge=0, le=50)] = 5


class Provider(Section):
    name: Literal["open_meteo", "met_norway", "nws"]
    url: Annotated[str, Field(pattern=r"^https?://[^/?#@ ]+(/[^?# ]*)?$")] | None = None
    non_commercial: bool = False


class ForecastRules(Section):
    confidence: Confidence = 0.98
    providers: Annotated[list[Provider], Field(max_length=3)] = []
    contact: Annotated[str, Field(pattern=r"^[ -~]{3,200}$")] | None = None
    point_spacing_km: Annotated[float, Field(ge=1, le=100)] = 10
    refresh_minutes: Annotated[float, Field(ge=10, le=1440)] = 60
    max_age_hours: Annotated[float, Field(ge=1, le=240)] = 36
    air_margin_k: Annotated[float, Field(ge=0, le=15)] = 2

    @model_validator(mode="after")
    def _providers_can_be_asked(self) -> Self:
        names = [provider.name for provider in self.providers]
        if len(set(names)) < len(names):
            raise problems((["providers"], "names one provider twice"))
        if self.contact is None and {"met_norway", "nws"} & set(names):
            text = "is required: MET Norway and the NWS ask for an address at which to reach you"
            raise problems((["contact"], text))
        return self


class TrolieRules(Section):
    provider: Annotated[str, Field(pattern=r"^[A-Z\-]{3,10}$")] = "SPANWATCH"
    unit: Literal["amps", "mva"] = "amps"
    duration_names: dict[int, Annotated[str, Field(pattern=r"^[A-Za-z\-]{3,10}$")]] = {
        15: "DAL",
        30: "STE",
        240: "LTE",
    }
    monitoring_sets: dict[Id, Annotated[list[str], Field(min_length=1)]] = {}

    @field_validator("duration_names")
    @classmethod
    def _differ(cls, names: dict[int, str]) -> dict[int, str]:
        if len(set(names.values())) < len(names):
            raise ValueError("two durations have one name")
        return names
