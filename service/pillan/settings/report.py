"""The `[report]` table: the bulletin, and when the service writes one."""

from pathlib import Path

from pydantic import Field

from pillan.model.bulletin import FileFormat, PeriodKind
from pillan.model.phrasebook import Language
from pillan.settings.base import Section


class ReportSettings(Section):
    """The bulletin. `pillan report` takes its defaults from here too."""

    periods: tuple[PeriodKind, ...] = ()
    """The service writes a bulletin after each of these: `"day"`, `"week"`, `"month"`."""
    languages: tuple[Language, ...] = Field((Language.EN,), min_length=1)
    """`"en"`, `"es"` or both."""
    formats: tuple[FileFormat, ...] = Field((FileFormat.HTML, FileFormat.PDF), min_length=1)
    """`"html"`, `"pdf"` or both."""
    folder: Path = Path("data/reports")
    """Where bulletins are written, and served from."""
    delay_h: float = Field(1.0, ge=0, le=240)
    """Data time to wait after a period's end, for late data, dv/v and the analysts' review."""
    observatory: str | None = Field(None, min_length=1, max_length=200)
    """The name above the title."""
