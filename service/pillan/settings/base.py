"""What every section of the settings has in common."""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

ESSENTIAL = object()
"""Marks, in `Annotated`, one of the few settings that `pillan init` writes into a new file."""

NO_EFFECT = object()
"""Marks, in `Annotated`, a setting whose change is no reason to redo stored results."""


class Section(BaseModel):
    """A table of pillan.toml. Each field's docstring is its entry in the settings reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        hide_input_in_errors=True,
    )

    shapes_detection: ClassVar[bool] = False
    """Whether `pillan process` detects anew when the section changes."""

    def recorded(self) -> dict[str, Any]:
        """Return the settings that shape the results, to be stored with them."""
        fields = type(self).model_fields
        unrecorded = {name for name, each in fields.items() if NO_EFFECT in each.metadata}
        return self.model_dump(mode="json", exclude=unrecorded)


def _rising(band_hz: tuple[float, float]) -> tuple[float, float]:
    if not 0 < band_hz[0] < band_hz[1]:
        raise ValueError("should be [low, high] with 0 < low < high")
    return band_hz


Band = Annotated[tuple[float, float], AfterValidator(_rising)]
Correlation = Annotated[float, Field(gt=0, le=1)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
