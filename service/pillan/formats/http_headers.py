"""Headers of the replies that other services send."""

import time
from collections.abc import Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime

_LONGEST_S = 1e7  # a header of many digits must not read as infinity


def retry_after_s(headers: Mapping[str, str]) -> float:
    """Read `Retry-After`, in seconds or as a date. One that is absent or unreadable gives 0."""
    header = headers.get("retry-after", "").strip()
    try:
        if header.isdigit():
            return min(float(header), _LONGEST_S)
        moment = parsedate_to_datetime(header)
        return max(0.0, moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time())
    except (ValueError, OverflowError):
        return 0.0
