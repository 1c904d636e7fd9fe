import pytest

from pillan.formats.episodes import read_episodes
from pillan.formats.table import ReadOptions
from pillan.model.episode import Episode
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, format_time, parse_time
from pillan.science.rates.seasons import YEAR_NS
from tests.support.gnss import day_ns, simulated_station

SERIES = list(zip(*simulated_station(3, years=4, ramps=[(1.5, 2.25, 70)]), strict=True))


def load(folder, text, options=None, **more):
    (folder / "episodes.txt").write_text(text)
    return read_episodes([folder / "episodes.txt"], options, **more).records


@pytest.mark.parametrize(
    ("row", "start", "end"),
    [
        ("2008-01-15;2008-07-31", "2008-01-15", "2008-08-01"),
        ("15/01/2008;02/07/2008", "2008-01-15", "2008-07-03"),
        ("Ene-2008;Dic-2008", "2008-01-01", "2009-01-01"),
        ("2008;2009", "2008-01-01", "2010-01-01"),
        ("2008,5;2009,0", "2008-07-02", "2009-01-01"),
        ("2008-01-15T10:00Z;2008-01-15T12:00Z", "2008-01-15T10:00", "2008-01-15T12:00"),
        ("2008-01-15;en curso", "2008-01-15", None),
        ("2008-01-15;", "2008-01-15", None),
    ],
)
@pytest.mark.parametrize("header", ["start;end", "Fecha de inicio;Fecha de término"])
def test_listed_periods(tmp_path, header, row, start, end):
    assert load(tmp_path, f"{header}\n{row}\n") == [
        Episode(parse_time(start), end and parse_time(end))
    ]


def test_labels_are_kept_and_deflation_is_not(tmp_path):
    text = "start,end,type,name\n2010,2010,Deflation,B\n2008,2008,inflation,A\n"
    (episode,) = load(tmp_path, text, ReadOptions("UTC-4"))
    assert episode == Episode(parse_time("2008-01-01T04:00"), parse_time("2009-01-01T04:00"), "A")


@pytest.mark.parametrize(
    ("row", "cause"),
    [("2009,2008", "does not end after"), (",2008", "has no start"), ("2008,soon", "not a date")],
)
def test_a_bad_period_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        load(tmp_path, f"start,end\n2001,2002\n{row}\n")


def tenv3(time_ns, mm):
    metres, rest = divmod(2000 + mm / 1000, 1)
    mjd = time_ns // DAY_NS + 40587
    return f"LLAI 05JAN01 2005.0 {mjd} 1 2 -71.7 0 0.1 0 0.2 {metres:.0f} {rest:.6f}"


@pytest.mark.parametrize(
    ("header", "write", "component"),
    [
        ("date,up_mm", lambda t, mm: f"{format_time(t)[:10]},{mm:.1f}", None),
        ("year;Este (cm)", lambda t, mm: f"{1970 + t / YEAR_NS:.4f};{-mm / 10:.2f}", "west"),
        (
            "site YYMMMDD yyyy.yyyy __MJD week d reflon _e0(m) __east(m) ____n0(m) _north(m) "
            "u0(m) ____up(m)",
            tenv3,
            None,
        ),
    ],
)
def test_episodes_are_found_in_a_series(tmp_path, header, write, component):
    text = "\n".join([header, *(write(*row) for row in SERIES)])
    (episode,) = load(tmp_path, text, ReadOptions(station="LLAI"), component=component)
    assert episode.span(0) == pytest.approx((day_ns(1.5), day_ns(2.25)), abs=30 * DAY_NS)
    assert (episode.station, episode.displacement_mm) == ("LLAI", pytest.approx(70, abs=8))


def test_a_series_with_no_unit_or_no_height(tmp_path):
    text = "date,north\n" + "".join(f"{format_time(t)[:10]},{mm:.1f}\n" for t, mm in SERIES)
    with pytest.raises(InputError, match="--component, one of north, south"):
        load(tmp_path, text)
    assert load(tmp_path, text, component="north")[0].displacement_mm is None
    assert load(tmp_path, text, ReadOptions(units="mm"), component="north")[0].error_mm > 0
