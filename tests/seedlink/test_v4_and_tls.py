import json
import shutil
import ssl
import struct
import subprocess
from itertools import islice

import pytest
from seedlink_client import SeedLink

from pillan.model.address import Address
from pillan.model.channel import Station
from pillan.seedlink.probe import probe
from tests.formats.records import pack
from tests.seedlink.parts import (
    HOST,
    START_NS,
    Follower,
    noise,
    scripted_server,
    v3_script,
    v3_stream,
    wait_until,
)
from tests.support.needs import lacking

ONE, TWO = noise("XX.ONE.00.HHZ", 30), noise("YY.TWO..EHZ", 30)
HELLO = b"SeedLink v4.0 (script) :: SLPROTO:4.0 SLPROTO:3.1\r\ntests\r\n"
LISTING = {
    "station": [
        {"id": "XX_ONE", "stream": [{"id": "00_H_H_Z", "format": "3", "subformat": "D"}]},
        {"id": "YY_TWO", "stream": [{"id": "_E_H_Z"}, {"id": "_L_O_G", "subformat": "L"}]},
        {"id": "YY_NOT-SEED"},
    ]
}


def packet(kind, station, payload):
    return b"SE" + kind + struct.pack("<IQB", len(payload), 2**40, len(station)) + station + payload


RECORDS = [(b"3D", b"XX_ONE", record) for record in pack(ONE, 1000, 3)]
RECORDS += [(b"2D", b"YY_TWO", record) for record in pack(TWO, 4096, 2)]
STREAM = packet(b"XD", b"XX_ONE", b"<other/>") + b"".join(packet(*entry) for entry in RECORDS)


def v4_script(**replies):
    info = packet(b"JI", b"", json.dumps(LISTING).encode())
    return v3_script(STREAM, **{"HELLO": HELLO, "INFO": info} | replies)


def verbs(heard, *wanted):
    return [command for command in heard if command.startswith(wanted)]


def test_v4_is_asked_for_each_station_from_its_own_time():
    stations = [Station("*.ONE", channels=("00.HH?",)), Station("YY.TWO", channels=("EHZ",))]
    with (
        scripted_server(v4_script()) as (port, heard),
        Follower(port, stations, resume_ns={"XX.ONE": START_NS}.get) as follower,
    ):
        follower.expect([ONE, TWO])
    assert heard == [
        *("HELLO", "SLPROTO 4.0", "INFO STATIONS"),
        *("STATION XX_ONE", "SELECT 00_H_H_?", "DATA ALL 2020-03-01T23:57:30Z"),
        *("STATION YY_TWO", "SELECT *_E_H_Z", "DATA", "END"),
    ]
    assert {len(record) for record in follower.records} == {512}


def test_the_scripted_server_speaks_v4_as_seedlink_client_knows_it():
    with (
        scripted_server(v4_script()) as (port, _),
        SeedLink(HOST, port, timeout=30, idle_timeout=30) as client,
    ):
        packets = islice(client.collect(reconnect=False), len(RECORDS))
        got = [(found.station_id.encode(), found.payload) for found in packets]
    assert got == [(station, record) for _, station, record in RECORDS]


def test_probe_reads_a_v4_listing():
    with scripted_server(v4_script()) as (port, _):
        found = probe(Address(HOST, port), 10)
    assert (found.software, found.version) == ("SeedLink v4.0 (script)", 4)
    assert found.channels == [ONE.channel, TWO.channel]


def test_a_v4_refusal_costs_only_that_station():
    script = v4_script(END=packet(*RECORDS[-1]))

    def answer(command):
        return b"ERROR UNAUTHORIZED no\r\n" if command == "STATION XX_ONE" else script(command)

    with scripted_server(answer) as (port, _), Follower(port) as follower:
        follower.expect_state(True, "receiving 1 station; refused: XX.ONE (UNAUTHORIZED no)")


def test_v3_is_used_if_the_server_takes_back_its_offer_of_v4():
    script = v3_script(v3_stream(pack(TWO, 512, 2)), HELLO=HELLO, SLPROTO=b"ERROR\r\n")
    with scripted_server(script) as (port, heard), Follower(port, [Station("YY.TWO")]) as follower:
        follower.expect([TWO])
    assert "STATION TWO YY" in heard


def test_a_v4_packet_past_the_limit_ends_the_link_which_is_then_resumed():
    huge = b"SE3D" + struct.pack("<IQB", 2**31, 0, 0)
    with scripted_server(v4_script(END=STREAM + huge)) as (port, heard), Follower(port) as follower:
        follower.expect_state(False, "limit 16777216")
        wait_until(lambda: len(verbs(heard, "DATA")) > 2)
    assert verbs(heard, "DATA")[:3] == ["DATA", "DATA", f"DATA {2**40}"]


def certify(folder, name):
    """Return a server's TLS context and the path of its self-signed certificate."""
    if not shutil.which("openssl"):
        lacking("needs openssl")
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    command = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    options = ["-addext", f"subjectAltName={name}", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context, str(certificate)


@pytest.mark.parametrize("script", [v4_script(), v3_script(v3_stream(pack(TWO, 512, 2)))])
def test_both_versions_run_over_tls_on_its_port(script, tmp_path, monkeypatch):
    context, certificate = certify(tmp_path, f"IP:{HOST}")
    monkeypatch.setenv("SSL_CERT_FILE", certificate)
    with scripted_server(script, context) as (port, _):
        monkeypatch.setattr("pillan.seedlink.connection.TLS_PORT", port)
        with Follower(port, [Station("YY.TWO")]) as follower:
            follower.expect([TWO])


@pytest.mark.parametrize(
    ("name", "is_trusted", "words"), [(HOST, False, "signed"), ("127.0.0.2", True, "mismatch")]
)
def test_an_unknown_or_foreign_certificate_is_refused(
    name, is_trusted, words, tmp_path, monkeypatch
):
    context, certificate = certify(tmp_path, f"IP:{name}")
    if is_trusted:
        monkeypatch.setenv("SSL_CERT_FILE", certificate)
    with (
        scripted_server(v4_script(), context) as (port, heard),
        Follower(port, tls=True) as follower,
    ):
        follower.expect_state(False, "its TLS certificate is not trusted")
    assert words in follower.states[0][1]
    assert heard == []
