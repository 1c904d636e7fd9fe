"""Correlation functions into the database from files, and out of it again."""

import csv
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from sqlalchemy import Connection

from pillan.dvv.function_storage import read_functions, store_functions
from pillan.dvv.storage import Pair
from pillan.formats.correlations import CorrelationFile, read_function
from pillan.formats.obspy_files import write_function_sac
from pillan.jobs.reporter import Reporter
from pillan.model.spans import Span
from pillan.model.time import format_day
from pillan.store.database import Database
from pillan.store.provenance import provenance_id
from pillan.store.tally import Tally

FUNCTIONS_TABLE = "functions.csv"

_STORED_AT_ONCE = 32


def import_functions(
    database: Database, volcano_id: str, entries: Sequence[CorrelationFile], reporter: Reporter
) -> Tally:
    """Store a few at a time, so that neither memory nor the live worker's wait grows with them."""
    tally = Tally()
    with reporter.task("Storing functions", len(entries)) as advance:
        batches = groupby(enumerate(entries), lambda e: (e[1].pair, e[0] // _STORED_AT_ONCE))
        for (pair, _), batch in batches:
            functions = [read_function(entry) for _, entry in batch]
            with database.write(volcano_id) as connection:
                made_id = provenance_id(connection, {"imported": "correlations"})
                tally += store_functions(connection, volcano_id, pair, functions, made_id)
            advance(len(functions))
    return tally


def export_functions(
    connection: Connection, pairs: Sequence[Pair], span: Span, folder: Path
) -> int:
    """Write PAIR/DATE.sac, and a table of them that can be imported. Returns how many."""
    count = 0
    with (folder / FUNCTIONS_TABLE).open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["date", "pair", "file", "coverage"])
        for pair in pairs:
            for function in read_functions(connection, pair.id, span):
                day = format_day(function.day_ns)
                name = f"{pair.name.lstrip('.')}/{day}.sac"
                (folder / name).parent.mkdir(exist_ok=True)
                write_function_sac(
                    folder / name, function.samples, function.rate_hz, function.day_ns
                )
                table.writerow([day, pair.name, name, function.coverage])
                count += 1
    return count
