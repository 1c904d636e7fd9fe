"""The `[rules]` table: when alerts open and close."""

from pydantic import Field

from pillan.settings.base import Section


class RuleSettings(Section):
    """The alert rules."""

    false_alerts_per_year: float = Field(0.5, ge=0.001, le=50)
    """How often the volcano's ordinary bursts may open a rate alert, over all windows and classes.
    A quarter as many may be warnings. More gives earlier alerts. Tremor has the same allowance."""

    min_events: int = Field(6, ge=3)
    """A rate alert needs at least this many events in its window."""

    min_per_day: float = Field(3.0, ge=0)
    """A rise of less than ten times also needs this many events a day. Lower it to hear of more."""

    min_ratio: float = Field(2.0, ge=1.5)
    """A rate alert needs at least this multiple of the expected count."""

    ceiling_per_hour: int = Field(60, ge=2)
    """This many events in an hour are critical, whatever the season, weather or history."""

    ceiling_per_day: int = Field(720, ge=2)
    """The same for 24 hours."""

    provisional_per_hour: int = Field(6, ge=3)
    """With under 30 days of history, the least count in an hour that opens an alert."""

    provisional_per_day: int = Field(12, ge=3)
    """The same for 24 hours."""

    provisional_ratio: float = Field(3.0, ge=2)
    """With under 30 days of history, an alert also needs clearly this multiple of the rate."""

    close_after_h: int = Field(48, ge=1, le=720)
    """An alert closes after this long at an ordinary rate. A long rate alert needs longer."""

    new_normal_after_days: int = Field(91, ge=28, le=2000)
    """A steady rise becomes normal after a fortnight for each doubling, and after this long
    however large it is."""

    family_per_day: int = Field(30, ge=2)
    """A new or speeding family needs at least this many events in 24 hours."""

    family_ratio: float = Field(3.0, gt=1)
    """It also needs this multiple of the busiest day of the month before."""

    amplitude_ratio: float = Field(2.0, gt=1)
    """An alert stays open while the amplitude is this multiple of that in the month before it."""

    dvv_lasting_days: int = Field(5, ge=2, le=60)
    """The dv/v alert needs this many accepted days in a row outside the ordinary range."""

    dvv_errors: float = Field(3.0, ge=2)
    """That range is this many times the series' scatter, or the error of those days' mean."""

    dvv_min_percent: float = Field(0.1, gt=0)
    """It is never narrower than this."""

    dvv_warning_percent: float = Field(0.5, gt=0)
    """A change of this size is a warning, and a smaller one an advisory."""

    dvv_new_normal_days: int = Field(180, ge=30, le=2000)
    """A change that has lasted this long becomes the normal level."""

    blind_after_min: int = Field(30, ge=2, le=1440)
    """The network alert opens when events could be detected for under a quarter of this time."""

    station_after_min: int = Field(30, ge=5, le=1440)
    """The station alert opens when a channel is at fault for this long within twice this time."""

    silent_after_min: int = Field(10, ge=1, le=1440)
    """The feed alert opens when no station has sent data for this long, by the wall clock."""
