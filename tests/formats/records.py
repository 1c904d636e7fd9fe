"""miniSEED records in forms that pillan itself never writes."""

from pymseed import DataEncoding, MS3Record, nslc2sourceid


def pack(segment, length, version):
    record = MS3Record(reclen=length, encoding=DataEncoding.STEIM2)
    record.sourceid = nslc2sourceid(*segment.channel.split("."))
    record.formatversion = version
    record.starttime = segment.start_ns
    record.samprate = segment.rate_hz
    return list(record.generate(segment.samples, "i"))


def corrupted(record):
    """Flip the last bit of a Steim word, so that only the check on the last sample can tell."""
    return record[:139] + bytes([record[139] ^ 1]) + record[140:]
