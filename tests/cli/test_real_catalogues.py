"""Real catalogues through the commands, unedited and with the default settings."""

from tests.support.needs import shared


def opened_in(alerts, start, end):
    return [alert for alert in alerts if start <= alert["opened"] < end]


def test_st_helens_alerts_early_in_2004_and_seldom_in_the_quiet_years(pillan):
    pillan("init", "--name", "St Helens", "--summit=46.1997,-122.1887")
    catalogue = shared("sthelens-2004/catalogue-pnsn.csv")
    pillan("import", "catalogue", catalogue, "--max-distance-km", 5)
    alerts = pillan.rows("backtest", "--class", "all")
    quiet = opened_in(alerts, "1996", "2004-09-23") + opened_in(alerts, "2009-06", "2023")
    assert len(quiet) < 17
    assert opened_in(alerts, "2004-09-23", "2005")[0]["opened"] <= "2004-09-23T14:00"
    assert [alert["id"] for alert in alerts] == list(range(1, len(alerts) + 1))

    # Half a year into the eruption, its rate has not become the normal one.
    days = pillan.rows("rates", "--start", "2005-03-01", "--end", "2005-04-01")
    assert sum(day["count"] for day in days) > 20 * sum(day["normal"] for day in days)


def test_redoubt_alerts_on_25_january_and_before_the_explosions(pillan):
    pillan("init", "--name", "Redoubt")
    pillan("import", "catalogue", shared("redoubt-2009/catalogue-avo.csv"))
    stored = pillan.rows("alerts")
    first = pillan.rows("backtest", "--class", "LP")[0]
    assert (first["rule"], first["opened"][:10]) == ("lp-rate", "2009-01-25")
    alerts = pillan.rows("backtest", "--class", "all", "--start", "2009-03-20")
    assert "2009-03-20" < alerts[0]["critical_at"] < "2009-03-23" < alerts[0]["closed"]
    assert stored
    assert pillan.rows("alerts") == stored

    count = len(pillan.rows("events"))
    report = pillan("import", "catalogue", shared("redoubt-2009/phases-hypodd.txt")).stdout
    assert " new" not in report
    assert len(pillan.rows("events")) == count


def test_gorner_peaks_in_the_afternoon(pillan):
    pillan("init", "--name", "Gorner")
    pillan("import", "catalogue", shared("gorner-2007/events.csv"))
    pillan("import", "weather", shared("gorner-2007/weather.csv"))
    hours = pillan.rows("cycles")
    peak = max(hours, key=lambda row: row["rate_per_day"])
    assert 14 <= peak["hour"] <= 16
    assert peak["rate_low"] > 3 * hours[2]["rate_high"]
    assert sum(row["count"] for row in hours) == 1460
    temperature, _, wind, *_ = pillan.rows("correlate")
    assert not temperature["significant"]
    assert (wind["correlation"], wind["reason"]) == (None, "no daily or hourly wind is stored")
