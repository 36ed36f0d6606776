"""The grid file's rules: how feeds behave, how doubt is rated, and when alarms rise."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from spanwatch.grid.fields import Amps, Minutes, Section

StuckMinutes = Annotated[float, Field(ge=0, le=7 * 1440)]


class FeedTiming(Section):
    stale_after_minutes: Minutes | None = None
    average_minutes: Annotated[float, Field(ge=0, le=60)] = 0
    on_change: bool = False


class CurrentFeed(FeedTiming):
    assumed_a: Amps | None = None


class StuckAfter(Section):
    """Minutes without change after which a quantity is set aside. 0 turns the check off."""

    air_temperature: StuckMinutes = 360
    wind_speed: StuckMinutes = 120
    wind_direction: StuckMinutes = 360
    irradiance: StuckMinutes = 120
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
    station_distance_km: Annotated[float, Field(gt=0, le=1000)] = 25
    hold_minutes: Annotated[float, Field(ge=0, le=7 * 1440)] = 60
    fallback_wind_ms: Annotated[float, Field(ge=0, le=3)] | None = None
    unknown_direction_attack_deg: Annotated[float, Field(ge=0, le=90)] = 0
    integrator: Literal["adaptive", "explicit"] = "adaptive"
    explicit_step_s: Annotated[float, Field(ge=0.1, le=600)] = 60

    @property
    def fixed_step(self) -> float | None:
        return self.explicit_step_s if self.integrator == "explicit" else None

    @field_validator("emergency_minutes")
    @classmethod
    def _in_order(cls, minutes: list[int]) -> list[int]:
        return sorted(set(minutes))


class AlarmRules(Section):
    near_limit_k: Annotated[float, Field(ge=0, le=100)] = 5
    predicted_minutes: Annotated[float, Field(gt=0, le=1440)] = 15
    hysteresis_k: Annotated[float, Field(ge=0, le=20)] = 2
    hysteresis_percent: Annotated[float, Field(ge=0, le=50)] = 5
