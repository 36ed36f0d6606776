"""What a step found, under the names by which its callers ask for it."""

from spanwatch.engine.alarms.kinds import AlarmEvent
from spanwatch.engine.alarms.stage import AlarmNews
from spanwatch.engine.hours import EndedHour, HourNews, Present
from spanwatch.engine.results import ElementStates, LineHeat, LineRatings, SpanStates
from spanwatch.engine.sensors.stage import Comparisons, Sensed
from spanwatch.engine.stage import Step
from spanwatch.engine.trust.stage import Trusted
from spanwatch.feeds.readings import SetAside


class Outcome:
    """Asking for something that the engine's `Outputs` left out raises a LookupError."""

    def __init__(self, step: Step) -> None:
        """Wrap a step that every stage has been through."""
        self.times = step.times
        self.get = step.get  # for any stage's result, by its class

    @property
    def lines(self) -> LineRatings:
        """Return each circuit's ratings, as cycles by lines."""
        return self.get(LineRatings)

    @property
    def heat(self) -> LineHeat:
        """Return how near each circuit is to its limits, as cycles by lines."""
        return self.get(LineHeat)

    @property
    def spans(self) -> SpanStates:
        """Return each span's temperature, ratings and weather, as cycles by spans."""
        return self.get(SpanStates)

    @property
    def elements(self) -> ElementStates:
        """Return the same of the cables, busbars and equipment, as cycles by series elements."""
        return self.get(ElementStates)

    @property
    def alarms(self) -> list[AlarmEvent]:
        """Return the alarms that rose, cleared or were revised, in order of time."""
        return self.get(AlarmNews).events

    @property
    def set_aside(self) -> list[SetAside]:
        """Return the step's new readings that were not believed, each with the reason."""
        return self.get(Trusted).set_aside

    @property
    def hours(self) -> list[EndedHour]:
        """Return the summary of each hour that ended."""
        return self.get(HourNews).ended

    @property
    def present(self) -> Present:
        """Return what a forecast that is issued after the last cycle starts from."""
        return self.get(HourNews).present

    @property
    def comparisons(self) -> Comparisons | None:
        """Return the sensors' new readings beside the model's, or None without sensors."""
        return self.get(Sensed).comparisons
