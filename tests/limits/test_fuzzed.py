"""The fuzz harnesses on their seeds and on what they found, without atheris."""

import struct

import pytest

from fuzz.seeds import SEEDS
from fuzz.targets import TARGETS, with_checksum
from pillan.formats.miniseed import decode
from pillan.model.errors import InputError

FINDINGS = [
    # A column whose unit is not its heading's had no name.
    ("weather-table", "time,temperature (°)\n2019-02-03 04:00,1.5\n".encode()),
    ("weather-table", b"time,temperature\n2019-02-03 04:00,1.5 C\n2019-02-03 05:00,2 C\n"),
]


@pytest.mark.parametrize(
    ("name", "content"),
    [*((name, each) for name in TARGETS for each in SEEDS[name]), *FINDINGS],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_parser_fails_only_with_its_own_error(name, content):
    TARGETS[name](content)


def test_a_record_that_claims_billions_of_samples_is_refused_before_they_get_memory():
    record = SEEDS["miniseed-record"][1]
    assert len(decode(with_checksum(record)).samples) == 40
    with pytest.raises(InputError, match="more samples than it has room for"):
        decode(with_checksum(record[:24] + struct.pack("<I", 2**31 - 1) + record[28:]))
