"""The listings on rates, and the imported series that they are compared with."""

from typing import Annotated

import pandas as pd
from pydantic import Field

from pillan.api.arguments import Names, Time, checked, choice, choice_or_none, class_set, class_text
from pillan.api.base import ProjectBase
from pillan.api.frames import data_frame
from pillan.model.cycle import Cycle, Witness
from pillan.queries.listing import paged, whole

BinDays = Annotated[int, Field(ge=1, le=183)]
SwarmSize = Annotated[int, Field(ge=3, le=10**6)]


class RateListings(ProjectBase):
    @checked
    def rates(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        bin: str = "1d",
        event_class: Names | None = None,
        family: int | None = None,
        repeaters: bool = False,
        without_matches: bool = False,
        min_depth_km: float | None = None,
        max_depth_km: float | None = None,
        deep_lp: bool = False,
    ) -> pd.DataFrame:
        """Return counts in bins, each with its exposure, its forecast and its normal range.

        Args:
            bin: "1h", "3h" or "1d", in UTC.
            event_class: By default "all". A list gives a row for each class in each bin.
            family: One family's events.
            repeaters: Only the members of families.
            without_matches: Leave out events that only a template found.
            min_depth_km: Only events located this deep or deeper.
            max_depth_km: Only events located above this depth.
            deep_lp: Only LP events from `location.deep_km` down.
        """
        from pillan.views.rates.history import Counted, each_named
        from pillan.views.rates.queries import parse_bin, rate_listing

        counted = Counted(
            None, family, repeaters, without_matches, min_depth_km, max_depth_km, deep_lp
        )
        series = each_named(class_text(event_class), counted)
        return self._frame(rate_listing(series, parse_bin(bin)), start, end)

    @checked
    def cycles(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        over: str = "day",
        bin_days: BinDays = 1,
        event_class: Names | None = None,
        family: int | None = None,
        repeaters: bool = False,
        without_matches: bool = False,
        source: str | None = None,
    ) -> pd.DataFrame:
        """Return the rate by hour of the local day, or with `over="year"` by day of the year.

        `source` is "detector", "catalogue" or "counts": by default the one that covers more. The
        other filters are those of `rates`.
        """
        from pillan.views.rates.cycles import cycle_rows
        from pillan.views.rates.history import Counted, each_named

        counted = Counted(None, family, repeaters, without_matches)
        series = each_named(class_text(event_class), counted)
        cycle, witness = choice(Cycle, over), choice_or_none(Witness, source)
        return self._frame(whole(cycle_rows, series, cycle, bin_days, witness), start, end)

    @checked
    def correlate(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        family: int | None = None,
        repeaters: bool = False,
        without_matches: bool = False,
    ) -> pd.DataFrame:
        """Return whether the daily rate follows the weather, beyond the season that they share.

        There is a row for each variable. The filters are those of `rates`.
        """
        from pillan.views.rates.correlations import correlation_rows
        from pillan.views.rates.history import Counted

        counted = Counted(class_set(event_class), family, repeaters, without_matches)
        return self._frame(whole(correlation_rows, counted), start, end)

    @checked
    def swarms(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        min_events: SwarmSize = 10,
        min_magnitude: float | None = None,
        plain: bool = False,
    ) -> pd.DataFrame:
        """Return each class's swarms and mainshock sequences that stand out from its background.

        Args:
            min_events: The least size of a swarm.
            min_magnitude: By default each class's magnitude of completeness.
            plain: Use Mogi's criterion alone, with no background.
        """
        from pillan.views.rates.swarms import SwarmFilter, swarm_rows

        wanted = SwarmFilter(class_set(event_class), min_events, min_magnitude, plain)
        return self._frame(whole(swarm_rows, wanted), start, end)

    @checked
    def episodes(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        min_events: SwarmSize = 10,
        min_magnitude: float | None = None,
        plain: bool = False,
        source: str | None = None,
        periods: bool = False,
    ) -> pd.DataFrame:
        """Return the rates of swarms, events and moment inside and outside episodes of inflation.

        With `periods`, it lists the episodes. The filters are those of `swarms` and `cycles`.
        """
        from pillan.views.rates.episodes import contrast_rows, period_rows
        from pillan.views.rates.swarms import SwarmFilter

        wanted = SwarmFilter(class_set(event_class), min_events, min_magnitude, plain)
        contrast = whole(contrast_rows, wanted, choice_or_none(Witness, source))
        return self._frame(whole(period_rows) if periods else contrast, start, end)

    @checked
    def weather(
        self, start: Time | None = None, end: Time | None = None, *, station: str | None = None
    ) -> pd.DataFrame:
        """Return the stored weather in time order."""
        from pillan.weather.queries import weather_page

        return self._frame(paged(weather_page, station), start, end)

    @checked
    def counts(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
    ) -> pd.DataFrame:
        """Return the imported daily counts, and whether the rates use each."""
        from pillan.views.rates.imported import count_rows

        return self._frame(whole(count_rows, class_set(event_class)), start, end)

    @checked
    def unrest(self, start: Time | None = None, end: Time | None = None) -> pd.DataFrame:
        """Return the imported periods of unrest that overlap the span."""
        from pillan.views.rates.imported import unrest_rows

        return self._frame(whole(unrest_rows), start, end)

    @checked
    def backtest(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        summary: bool = False,
    ) -> pd.DataFrame:
        """Return the alerts that the stored history would have raised. Nothing is sent or stored.

        Args:
            event_class: Judge only this rate. By default every rule runs.
            summary: Give instead their scores against known unrest and a fixed rule.
        """
        from pillan.alerts.backtest_queries import BacktestRow, backtest_rows, run_backtests
        from pillan.alerts.scoreboard_queries import SummaryRow, summary_rows

        with self._reading(start, end) as (connection, selection):
            runs = run_backtests(connection, selection, class_set(event_class))
        if summary:
            rows = (row for each in runs for row in summary_rows(each.volcano.id, each.scores))
            return data_frame(rows, SummaryRow)
        return data_frame(backtest_rows(runs), BacktestRow)
