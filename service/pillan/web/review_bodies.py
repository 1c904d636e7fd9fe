"""What an analyst sends."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from pillan.model.classes import EventClass
from pillan.store.review.event_edits import MAX_EVENTS, Word
from pillan.store.review.journal import Aspect

MAX_NOTE, MAX_LABEL = 4000, 100


def _text(text: str) -> str | None:
    if not all(each.isprintable() or each.isspace() or each in "\u200c\u200d" for each in text):
        raise ValueError("it has a control character")
    return text.strip() or None


def _line(text: str) -> str | None:
    return _text(" ".join(text.split()))


def _number(least: float, most: float) -> Any:
    return Field(ge=least, le=most, strict=True, allow_inf_nan=False)


Note = Annotated[str, Field(max_length=MAX_NOTE), AfterValidator(_text)]
Label = Annotated[str, Field(max_length=MAX_LABEL), AfterValidator(_line)]
RowId = Annotated[int, Field(ge=1, strict=True)]
Ids = Annotated[list[RowId], Field(min_length=1, max_length=MAX_EVENTS)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Noted(_Strict):
    note: Note | None = Field(None, description="Kept with the edit.")


class GivenLocation(_Strict):
    latitude: Annotated[float, _number(-90, 90)]
    longitude: Annotated[float, _number(-180, 180)]
    depth_km: Annotated[float, _number(-10, 800)] | None = None


class EventPatch(Noted):
    """A field that is left out stays as it is."""

    event_class: EventClass | None = Field(None, alias="class", description="`noise` marks noise.")
    family: RowId | None = Field(None, description="`null` keeps it out of every family.")
    location: GivenLocation | None = None
    magnitude: Annotated[float, _number(-10, 10)] | None = None
    magnitude_type: Label | None = Field(None, description="As `ML`. It goes with `magnitude`.")

    @model_validator(mode="after")
    def _has_its_magnitude(self) -> Self:
        if self.magnitude_type and self.magnitude is None:
            raise ValueError("magnitude_type needs a magnitude")
        return self

    @property
    def word(self) -> Word:
        word: dict[Aspect, dict[str, Any]] = {}
        if self.event_class is not None:
            word[Aspect.CLASS] = {"event_class": self.event_class.value}
        if "family" in self.model_fields_set:
            word[Aspect.FAMILY] = {"family_id": self.family}
        if self.location is not None:
            word[Aspect.LOCATION] = self.location.model_dump()
        if self.magnitude is not None:
            word[Aspect.MAGNITUDE] = self.model_dump(include={"magnitude", "magnitude_type"})
        return word


class NewEvent(EventPatch):
    volcano: str | None = Field(None, description="Needed only with several.")
    time: str = Field(description="The first onset, in ISO 8601.", examples=["2020-03-01T00:05Z"])
    event_class: EventClass = Field(alias="class")


class Confirmation(Noted):
    events: Ids


class FamilyPatch(Noted):
    """A field that is left out stays as it is."""

    label: Label | None = Field(None, description="`null` or an empty text removes it.")
    event_class: EventClass | None = Field(None, alias="class")
    with_members: bool = Field(
        False, strict=True, description="Give its present members the `class` too."
    )

    @model_validator(mode="after")
    def _has_its_class(self) -> Self:
        if self.with_members and self.event_class is None:
            raise ValueError("with_members needs a class")
        return self

    @property
    def said(self) -> dict[str, str | None]:
        label = {"label": self.label} if "label" in self.model_fields_set else {}
        return label | {"class": self.event_class.value if self.event_class else None}


class Merge(Noted):
    families: list[RowId] = Field(min_length=1, max_length=100, description="Those that join it.")


class Split(Noted):
    """Either the members that leave, or the time from which they all do."""

    events: Ids | None = None
    start: str | None = Field(None, description="ISO 8601.", examples=["2020-03-01T00:00Z"])

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        if (self.events is None) == (self.start is None):
            raise ValueError("give either events or start")
        return self


class NewNote(_Strict):
    note: Note
