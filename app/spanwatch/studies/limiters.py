"""Which elements limit a line, and for how much of the time."""

from collections.abc import Sequence

from pydantic import BaseModel, Field


class Limiter(BaseModel):
    kind: str
    id: str
    limiting_percent: float = Field(description="Of the cycles.")
    freed_a: float | None = Field(description="The mean step to the next element while it limits.")

    @property
    def name(self) -> str:
        return self.kind if self.id == self.kind else f"{self.kind} {self.id}"


def limiters(counts: Sequence[tuple[str, str, int, float | None]]) -> list[Limiter]:
    """From each element's kind, id, cycles and amps freed."""
    total = sum(cycles for _, _, cycles, _ in counts)
    return [
        Limiter(
            kind=kind,
            id=name,
            limiting_percent=round(100 * cycles / total, 2),
            freed_a=freed and round(freed, 1),
        )
        for kind, name, cycles, freed in counts
    ]
