"""Small valid inputs, made up, from which the fuzzer starts."""

import struct

import numpy as np

from pillan.model.segment import Segment
from tests.formats.records import pack

_SEGMENT = Segment("XX.ONE..HHZ", 1_583_000_000 * 10**9, 100.0, np.arange(40, dtype=np.int32))
_RECORDS = {version: pack(_SEGMENT, 128, version)[0] for version in (2, 3)}


def _v4(kind, payload):
    return b"SE" + kind + struct.pack("<IQB", len(payload), 1, 6) + b"XX_ONE" + payload


def _nordic(*lines):
    return "".join(f"{text:79}{kind}\n" for text, kind in lines)


_ORIGIN = (" 2019  2 3 0405  6.7 LV-38.697 -71.730  2.5  TES  5 0.1 1.2LTES", "1")

_TEXTS = {
    "catalogue-table": [
        "time,latitude,longitude,depth,magnitude,class,id\n"
        "2019-02-03T04:05:06.7Z,-38.7,-71.7,2.5,1.2,LP,a1\n",
        "Título\nFecha;Hora local;Lat;Lon;Prof. (km);ML\n"
        "13/02/2019;4:05 PM;38°41'32\"S;71,7 W;2,5;1,2\n\nFuente: x\n",
        "year month day hour minute second\n2019 2 3 4 5 6.7\n",
        "timestamp\ttype\n1549166706.7\tvt\n",
        "time (UTC-4)|mag\n3 feb 2019 04:05:06|1e0\n",
        "station,phase,time,event_id,weight\nLLA,P,2019-02-03 04:05:06+01:00,1,0.5\n",
    ],
    "weather-table": [
        "time,temperature (C),precipitation (mm),wind_speed (km/h)\n"
        "2019-02-03 04:00,1.5,0,3\n2019-02-03 05:00,2,0.2,4\n",
        "STATION,DATE,PRCP,TMAX,TMIN\nUS1,2019-02-03,10,55,-12\n",
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n-38.7,-71.7,9,0,GMT\n\n"
        "time,temperature_2m (°C)\n2019-02-03T04:00,1.5\n2019-02-03T05:00,1\n",
        '{"latitude":1,"longitude":2,"utc_offset_seconds":0,"hourly_units":{"rain":"mm"},'
        '"hourly":{"time":["2019-02-03T04:00",1549170000],"rain":[0,null]}}',
    ],
    "other-tables": [
        "network,station,latitude,longitude,elevation (ft),channels,site_factor,start\n"
        "VV,LLA,-38.7,-71.7,1 081,00.HH?,0.3,2010-01-01\n",
        "start,end,label\n2008-01,2008.5,first\n2016-08-14,ongoing,second\n",
        "date,class,count\n2019-02-03,VT,4\n2019-02-05,LP,0\n",
        "date;VT;LP;total\n13/02/2019;1;2;4\n15/02/2019;0;;0\n",
        "mjd,up (mm)\n58000,1.5\n58001,2\n",
    ],
    "nordic": [
        _nordic(
            _ORIGIN,
            (" 2019  2 3 0405  6.712 -38.69700  -71.73000    2.500  0.100", "H"),
            (" VOLC MAIN l", "3"),
            (" STAT SP IPHASW D HRMM SECON", "7"),
            (" LLA  SZ IP       0405  8.10", " "),
        ),
        _nordic(
            _ORIGIN,
            (" STAT COM NTLO IPHASE   W HHMM SS.SSS", "7"),
            (" LLA  HHZ VV00 IP       1 0405  8.100", " "),
        ),
    ],
    "hypodd": [
        "# 2019 2 3 4 5 6.7 -38.7 -71.7 2.5 1.2 0 0 0.1 7\nLLA 1.4 1.0 P\nLLA 2.4 -0.5 S\n",
        "20190203 4050670 -38.7 -71.7 2.5 1.2 0.1 0.2 0.1 7\n",
        "7 -38.7 -71.7 2.5 1.0 1.0 1.0 1.0 1.0 1.0 2019 2 3 4 5 6.7 1.2 1\n",
    ],
    "seedlink-commands": [
        "HELLO\r\nSTATION ONE XX\rSELECT !00HH?.D\rDATA 0x1F 2020,03,01,23,58,00.5\rEND\r",
        "TIME 2020,3,1,0,0,0 2020,3,2,0,0,0\rFETCH 1\rINFO STREAMS\rBYE\r",
    ],
}

SEEDS = {name: [text.encode() for text in texts] for name, texts in _TEXTS.items()}
SEEDS["seedlink-framing"] = [
    b"SL000001" + _RECORDS[2] + b"SL000002" + _RECORDS[3] + b"END",
    _v4(b"2D", _RECORDS[2]) + _v4(b"3D", _RECORDS[3]),
    _v4(b"JI", b'{"station":[{"id":"XX_ONE","stream":[{"id":"00_H_H_Z"}]}]}'),
    _v4(b"XI", b'<s><station name="A" network="XX"><stream seedname="HHZ"/></station></s>'),
]
SEEDS["miniseed-record"] = list(_RECORDS.values())

WORDS = (
    *("nan", "inf", "1e308", "1e-320", "e99", "9" * 19, "9" * 60, "0" * 9, "-", "_", "²", "٣"),
    *("1700", "2250", "9999", "0001", "24:00", ":60", "+24:00", "02-29", '""', "\r", "\ufeff"),
)
"""Values at the edges of what numbers and times can be."""
