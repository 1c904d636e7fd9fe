"""The parts of the live service, which may run together or as separate processes."""

from collections.abc import Iterable
from enum import StrEnum

from pillan.model.errors import InputError


class Role(StrEnum):
    INGEST = "ingest"
    DETECT = "detect"
    JOBS = "jobs"
    WEB = "web"


def parse_roles(texts: Iterable[str]) -> set[Role]:
    """Read roles or comma lists of them. None, or `all`, means every one."""
    names = {name.strip().lower() for text in texts for name in text.split(",")}
    if unknown := sorted(names - {*Role, "all"}):
        raise InputError(f"{unknown[0]!r} is not a role: use all or one of {', '.join(Role)}.")
    return set(Role) if not names or "all" in names else set(map(Role, names))
