"""Comparing a family's members with its first event, while their waveforms are at hand."""

from collections.abc import Sequence
from math import ceil, isnan

from sqlalchemy import Connection

from pillan.pipeline.cutting import Cutter
from pillan.science.families.similarity import Comparison
from pillan.store import drift, families
from pillan.store.families import Member

# A new reference costs a reading of the archive for each member, so large families are thinned.
_MAX_MEASURED_AGAIN = 200


def measure_drift(
    connection: Connection,
    cut: Cutter,
    comparison: Comparison,
    family_id: int,
    members: Sequence[Member],
) -> None:
    if members and (reference := drift.load_reference(connection, family_id)):
        found = comparison.between([cut(each) for each in members], [reference[1]]).correlation
        correlations = {
            member.event_id: None if isnan(each) else round(each, 4)
            for member, each in zip(members, found[:, 0].tolist(), strict=True)
        }
        drift.save_drift(connection, reference[0], correlations)


def renew_drift(
    connection: Connection,
    cut: Cutter,
    comparison: Comparison,
    family_id: int,
    first: Member,
    is_remade: bool,
) -> None:
    """Make `first` the reference, and measure the members that another family or event had."""
    former = drift.load_reference(connection, family_id)
    if former and former[0] == first.event_id and not is_remade:
        return
    drift.save_reference(connection, family_id, first.event_id, cut.windows(first))
    event_ids = drift.unmeasured(connection, family_id, first.event_id)
    chosen = event_ids[:: ceil(len(event_ids) / _MAX_MEASURED_AGAIN) or 1]
    measure_drift(connection, cut, comparison, family_id, families.members(connection, chosen))
