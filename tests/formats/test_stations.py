import obspy
import pytest

from pillan.formats.stations import is_station_xml, read_stations
from pillan.model.channel import Station
from pillan.model.errors import InputError
from tests.support.needs import shared


def stations(folder, content):
    path = folder / "stations"
    path.write_text(content, encoding="utf-8")
    return read_stations(path)


def station_xml(*epochs):
    networks = "".join(
        f'<Network code="{network}"><Station code="LLA" startDate="{year}-01-01T00:00:00" '
        f'endDate="2599-12-31T23:59:59"><Latitude>{latitude}</Latitude>'
        "<Longitude>-71.7</Longitude><Elevation>1500</Elevation></Station></Network>\n"
        for network, year, latitude in epochs
    )
    return f'<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1">{networks}</FDSNStationXML>'


@pytest.mark.parametrize("name", ["redoubt-2009", "piton-2010-09-01", "kilauea-tremor"])
def test_station_xml_agrees_with_obspy(name):
    path = shared(f"{name}/stations.xml")
    epochs = [(n.code, s) for n in obspy.read_inventory(path) for s in n if n.code != "SY"]
    expected = {
        f"{network}.{s.code}": Station(f"{network}.{s.code}", s.latitude, s.longitude, s.elevation)
        for network, s in sorted(epochs, key=lambda epoch: epoch[1].start_date)
    }
    assert is_station_xml(path)
    assert {station.id: station for station in read_stations(path)} == expected


def test_a_real_table():
    path = shared("sthelens-2004/stations.csv")
    assert not is_station_xml(path)
    assert len(read_stations(path)) == 8
    assert read_stations(path)[0] == Station("UW.EDM", 46.19717, -122.15121, 1611.0)


def test_the_latest_epoch_wins_and_synthetics_yield(tmp_path):
    mixed = station_xml(("VC", 2015, -38.6), ("SY", 2020, -38.1), ("VC", 2010, -38.7))
    assert stations(tmp_path, mixed) == [Station("VC.LLA", -38.6, -71.7, 1500)]
    assert stations(tmp_path, station_xml(("SY", 2020, -38.1)))[0].id == "SY.LLA"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("station\nlla", Station("*.LLA")),
        ("station\nVC.LLA", Station("VC.LLA")),
        ("network,station\nNA,SUM", Station("NA.SUM")),
        ("seed_id\nVC.LLA..HHZ\nVC.LLA.00.BHZ", Station("VC.LLA", channels=(".HHZ", "00.BHZ"))),
        ("sta,loc,cha\nLLA,0,HH? BHZ", Station("*.LLA", channels=("00.HH?", "00.BHZ"))),
        ("station,location\nLLA,North flank", Station("*.LLA")),
        (
            "Red;Estación;Latitud;Longitud;Altura (km);Factor de sitio\nVC;LLA;-38,7;-71,7;1,5;0,8",
            Station("VC.LLA", -38.7, -71.7, 1500, site_factor=0.8),
        ),
        (
            "#Network | Station | Location|Channel|Latitude|Longitude|Elevation|StartTime\n"
            "VC|LLA||HHZ|-38.6|-71.7|1500|2015-01-01T00:00:00\n"
            "VC|LLA||SHZ|-38.7|-71.7|1400|2010-01-01T00:00:00\n",
            Station("VC.LLA", -38.6, -71.7, 1500),
        ),
    ],
)
def test_tables(tmp_path, content, expected):
    assert stations(tmp_path, content) == [expected]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sta,lat,lon\nSEP,-122.2,46.2", "line 2: .*swapped"),
        ("sta,lat,lon\nA,-38.6,-71.7\nB,-71.8,-38.7\nC,-38.8,-71.6", "line 3: .*swapped"),
        ("sta,lat,lon\nA,5712000,262000", "line 2: .*between -90 and 90"),
        ("sta,lat,lon\nA,-38.6,", "line 2: .*no longitude"),
        ("sta,lat\nA,-38.6", "no longitude column"),
        ("sta,elevation\nA,15000", "line 2: .*outside"),
        ("sta,lat,lon\nA,-38.6,-71.7\nA,-38.7,-71.7", "line 3: .*-38.7 here and -38.6 on line 2"),
        ("sta\n../../x", "line 2: .*not a station"),
        ("sta,channel\nA,vertical", "line 2: .*not a channel"),
        (station_xml(("VC", 2015, 120)), "line 1: latitude 120"),
        (station_xml(("VC", 2015, 1))[:-9], "cut short"),
        (station_xml(), "no station"),
        ("<quakeml/>", "not StationXML"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><FDSNStationXML/>', "entity"),
        ("<FDSNStationXML>" + "<a>" * 50, "limit of 40"),
    ],
)
def test_mistakes_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        stations(tmp_path, content)


def test_a_missing_file(tmp_path):
    assert not is_station_xml(tmp_path / "absent")
    with pytest.raises(InputError, match="does not exist"):
        read_stations(tmp_path / "absent")


@pytest.mark.parametrize("row", ["LLA;-38,781;-71,701;1.081", "LLA;-38.781;-71.701;1,081"])
def test_the_coordinates_tell_the_decimal_mark_from_that_of_thousands(tmp_path, row):
    path = tmp_path / "stations.csv"
    path.write_text(f"station;latitude;longitude;elevation\n{row}\n")
    assert read_stations(path)[0].elevation_m == 1081
