"""What every description that a user writes shares: its checks, and the wording of its errors."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError, ValidationError

from spanwatch.base.errors import suggest
from spanwatch.base.times import zone_named

Location: TypeAlias = Sequence[str | int]
_MOST_UNKNOWN_KEYS = 50
_WORDING = {
    "missing": "this key is required",
    "model_type": "should be a mapping of keys to values",
    "dict_type": "should be a mapping of keys to values",
    "list_type": "should be a list",
}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if isinstance(given, dict) and not given.keys() <= cls.model_fields.keys():
            lower = {str(key).lower(): value for key, value in given.items()}
            if len(lower) == len(given) and lower.keys() <= cls.model_fields.keys():
                return lower
            unknown = [key for key in given if key not in cls.model_fields][:_MOST_UNKNOWN_KEYS]
            raise problems(*(((key,), _unknown(key, cls.model_fields)) for key in unknown))
        return given


def _unknown(key: Any, known: Any) -> str:
    if str(key).isdigit():
        return "unknown key; if it is the end of a number, write a decimal point and no commas"
    return "unknown key" + suggest(str(key)[:100], known)


def problems(*found: tuple[Location, str]) -> ValidationError:
    """An error for a validator to raise about keys below the value that it checks."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("grid", "{text}", {"text": text}), loc=tuple(at), input=None
        )
        for at, text in found
    ]
    return ValidationError.from_exception_data("grid", details)


def repeated_ids(key: str, items: list[Any]) -> list[tuple[Location, str]]:
    first: dict[str, int] = {}
    return [
        ((key, index, "id"), f"{item.id!r} is used twice; ids must differ")
        for index, item in enumerate(items)
        if first.setdefault(item.id, index) != index
    ]


def _topic_safe(text: str) -> str:
    if not text.isprintable() or set(text) & set("/+#") or text != text.strip() or text in "..":
        raise ValueError(
            "an id becomes part of topics and URLs, so it cannot be dots alone, hold / + # or"
            " control characters, or have a space at either end"
        )
    return text


Id = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_topic_safe)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Amps = Annotated[float, Field(gt=0, le=100_000)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Minutes = Annotated[float, Field(gt=0, le=7 * 1440)]


def _known_zone(name: str) -> str:
    zone_named(name)
    return name


TimeZone = Annotated[str, AfterValidator(_known_zone)]


def explain(problem: ErrorDetails) -> str:
    """One of pydantic's findings in plain words, with the value that was given."""
    text = _WORDING.get(problem["type"]) or problem["msg"].removeprefix("Value error, ")
    text, given = text.removeprefix("Input "), problem["input"]
    if problem["type"] == "float_parsing" and "," in str(given):
        return f"{str(given)[:60]!r} has two readings; write a decimal point and no commas"
    if problem["type"] in ("grid", "missing", "value_error") or isinstance(given, dict | list):
        return text
    return f"{text}, not {'empty' if given is None else repr(given)[:60]}"
