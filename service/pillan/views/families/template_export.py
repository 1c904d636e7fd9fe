"""Templates as files that ObsPy and a spreadsheet read."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

from sqlalchemy import Connection, select

from pillan.files.writing import drafted, writing
from pillan.formats.miniseed import encode
from pillan.model.errors import InputError
from pillan.model.recipe import Recipe
from pillan.model.segment import Segment
from pillan.model.time import SECOND_NS, to_datetime
from pillan.science.detection.picked_templates import LEAD_S, phase_of
from pillan.store.blobs import unpack_template
from pillan.store.tables import templates
from pillan.views.families.templates import TemplateRow

TABLE_NAME = "templates.csv"

_COPIED = ("volcano", "kind", "family", "event", "class", "magnitude", "state")
_COLUMNS = (
    "template",
    "file",
    *_COPIED,
    "channel",
    "phase",
    "start",
    "onset",
    "rate_hz",
    "low_hz",
    "high_hz",
)


def export_templates(connection: Connection, rows: Iterable[TemplateRow], folder: Path) -> int:
    """Write a miniSEED file for each template, and a table with a row for each of its channels.

    The folder appears whole or not at all. Returns the number of templates.
    """
    chosen = [row for row in rows if row["channels"]]
    if not chosen:
        raise InputError("No template with waveforms matches, so nothing was written.")
    with writing(folder):
        if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
            raise InputError(f"{folder} is there already: name a new or empty folder.")
        with drafted(folder.resolve()) as draft:
            draft.mkdir()
            with (draft / TABLE_NAME).open("w", newline="", encoding="utf-8") as file:
                table = csv.writer(file, lineterminator="\n")
                table.writerow(_COLUMNS)
                for row in chosen:
                    table.writerows(_write_template(connection, row, draft))
    return len(chosen)


def _write_template(
    connection: Connection, row: TemplateRow, folder: Path
) -> Iterator[list[object]]:
    own = templates.c
    query = select(own.waveforms, own.time, own.recipe).filter_by(id=row["id"])
    blob, time_ns, recipe = connection.execute(query).one()
    template, name = unpack_template(row["id"], blob), f"template-{row['id']}.mseed"
    low_hz, high_hz, rate_hz = Recipe.parse(recipe)
    copied = [dict(row)[key] for key in _COPIED]
    with (folder / name).open("wb") as file:
        for channel, samples, offset in zip(
            template.channels, template.waveforms, template.offsets, strict=True
        ):
            start_ns = time_ns - template.lead_ns + round(offset * SECOND_NS / rate_hz)
            file.writelines(encode(Segment(channel, start_ns, rate_hz, samples)))
            phase = phase_of(channel) if row["kind"] == "catalogue" else None
            start, onset = _stamp(start_ns), _stamp(start_ns + round(LEAD_S * SECOND_NS))
            yield [row["id"], name, *copied, channel, phase, start, onset, rate_hz, low_hz, high_hz]


def _stamp(time_ns: int) -> str:
    return to_datetime(time_ns).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
