import errno
import fcntl
import json
import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from sqlalchemy import inspect, text

from pillan.backup import copying, new_files
from pillan.backup.contents import digest_of
from pillan.backup.dump.tables import table_names
from pillan.backup.taking import take_backup
from pillan.jobs.reporter import Reporter
from pillan.store import migrate
from pillan.store.migrate import known_revisions, revision_of
from tests.support.commands import Pillan
from tests.support.filled import as_before, engine_of, fill, held

DAY = "data/archive/2004/UW/SEP/EHZ.D/UW.SEP..EHZ.D.2004.268"
KEPT_DAY = DAY.replace("archive", "archive/.events")
FILES = {DAY: b"a" * 1024, KEPT_DAY: b"b" * 512, "data/reports/1.pdf": b"c", "meta/net.xml": b"d"}
FILES[os.fsdecode(b"data/bolet\xedn 2.pdf")] = b"a name in Latin-1"
SETTINGS = '# Ours.\n[volcanoes.llaima]\nname = "Llaima"\ninventory = "meta/net.xml"\n'


def project_in(folder):
    pillan = Pillan(folder)
    for name, content in {**FILES, "pillan.toml": SETTINGS.encode()}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return pillan


def url_of(pillan):
    return pillan.project.settings.database.url


def sql(url, *statements):
    with engine_of(url) as engine, engine.begin() as connection:
        results = [connection.execute(text(each)) for each in statements]
        return results[-1].scalar() if results[-1].returns_rows else None


def files_in(folder):
    found = (each for each in folder.rglob("*") if each.is_file())
    return {str(each.relative_to(folder)): each.read_bytes() for each in found}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A project on SQLite, and its backup in `whole`. Its last alert, number 70, was deleted."""
    pillan = project_in(tmp_path_factory.mktemp("source"))
    sql(fill(url_of(pillan)), "UPDATE sqlite_sequence SET seq = 70 WHERE name = 'alerts'")
    assert "(3 events) and 2 archive files" in pillan("backup", "whole", "--archive", "--files")[1]
    return pillan


@pytest.fixture
def backup(source, tmp_path):
    return shutil.copytree(source.folder / "whole", tmp_path / "backup")


def test_every_value_and_counter_survives_postgresql_and_the_way_back(source, postgres, tmp_path):
    rows = held(url_of(source))
    assert len(rows) > 40
    assert all(rows.values())
    there, back = Pillan(tmp_path / "there"), Pillan(tmp_path / "back")
    there("restore", source.folder / "whole", "--database", url := postgres.new_database())
    assert (url_of(there), held(url)) == (url, rows)
    there("backup", tmp_path / "second")
    back("restore", tmp_path / "second", "--database", "sqlite:///data/pillan.db")
    assert held(url_of(back)) == rows
    # SQLite compares times as text.
    spelt = "SELECT group_concat(time) FROM events"
    assert sql(url_of(back), spelt) == sql(url_of(source), spelt)
    for each in (url, url_of(back)):
        for table, next_id in {"alerts": 71, "detections": 4}.items():
            names = ", ".join(set(rows[table][0]) - {"id"})
            again = f"INSERT INTO {table} ({names}) SELECT {names} FROM {table} WHERE id = 1"
            assert sql(each, f"{again} RETURNING id") == next_id
    with engine_of(url) as engine:
        assert len(inspect(engine).get_foreign_keys("detections")) == 3


def test_writes_go_on_during_a_backup_and_stay_out_of_it(database_url, tmp_path):
    pillan = project_in(tmp_path / "live").set(database__url=fill(database_url))
    before = held(database_url)

    class Writing(Reporter):
        """Commits to events, families, edits and alerts after each table that is copied."""

        @contextmanager
        def task(self, title, total):
            def write(_amount):
                with engine.begin() as connection:
                    for table in ("events", "families", "edits", "alerts"):
                        connection.execute(text(f"UPDATE {table} SET changed = changed - 1"))
                with (pillan.folder / DAY).open("ab") as day:
                    day.write(b"e" * 512)

            with engine_of(database_url) as engine:
                yield write if title == "Copying tables" else lambda _amount: None

    settings = pillan.folder / "pillan.toml"
    folder, _ = take_backup(pillan.project, settings, tmp_path / "copy", Writing(), archive=True)
    assert held(database_url)["edits"] != before["edits"]
    restored = Pillan(tmp_path / "restored")
    restored("restore", folder)
    assert held(url_of(restored)) == before
    assert (restored.folder / DAY).read_bytes() == (pillan.folder / DAY).read_bytes()


def test_an_old_database_is_copied_as_it_is_and_migrated_on_restore(database_url, tmp_path):
    old, new = project_in(tmp_path / "old"), project_in(tmp_path / "new")
    before = held(fill(url_of(old), "0010"))
    old("backup", tmp_path / "copy")
    assert sql(url_of(old), "SELECT version_num FROM alembic_version") == "0010"
    new.set(database__url=database_url)("events")  # which makes the latest tables
    assert "those that were there" in new("restore", tmp_path / "copy").stderr
    assert as_before(held(database_url), before) == before
    assert sql(database_url, "SELECT version_num FROM alembic_version") == known_revisions()[-1]


def test_files_come_back_with_their_times_and_secrets_stay_private(source, pillan):
    whole = source.folder / "whole"
    subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=whole, check=True)
    private = [whole, *(each for each in whole.rglob("*") if each.is_file())]
    pillan("restore", whole, "new")
    new = pillan.folder / "new"
    assert [each for each in [*private, new / "pillan.toml"] if each.stat().st_mode & 0o77] == []
    restored = files_in(new)
    assert restored.pop("data/pillan.db")
    assert restored == {**FILES, "pillan.toml": SETTINGS.encode()}
    assert (new / DAY).stat().st_mtime_ns == (source.folder / DAY).stat().st_mtime_ns
    assert "has data in its table" in last_line(pillan, "restore", whole, "new")


def test_without_options_only_the_files_that_settings_name_are_taken(source, tmp_path):
    source("backup", tmp_path)
    (taken,) = tmp_path.glob("pillan-2*Z")
    assert files_in(taken / "files") == {"volcanoes.llaima.inventory": b"d"}
    assert "exists already" in source.refusal("backup", taken)
    assert f"name one inside it, as {taken}" in source.refusal("restore", tmp_path, "--check")


def test_the_tree_that_back_fill_reads_is_not_taken(tmp_path):
    (tree := tmp_path / "sds").mkdir()
    (tree / "years").write_bytes(b"of another program's archive")
    pillan = project_in(tmp_path / "own").set(backfill__sds=tree)
    pillan("migrate")
    pillan("backup", tmp_path / "copy", "--files", "--archive")
    assert sorted(files_in(tmp_path / "copy/files").values()) == sorted(FILES.values())


def test_a_writer_that_is_frozen_does_not_hold_up_the_copy_of_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr(copying, "_PATIENCE_S", 0.04)
    with (tmp_path / "day").open("wb", buffering=0) as writer:
        fcntl.flock(writer, fcntl.LOCK_EX)
        writer.write(b"a" * 512)
        with (tmp_path / "day").open("rb") as day:
            assert copying.copy_file(day, tmp_path / "copy", 0o600) == digest_of(tmp_path / "day")


def test_a_file_in_the_way_stops_the_restore_and_stays(backup, tmp_path):
    pillan = project_in(tmp_path / "used")
    (pillan.folder / DAY).write_bytes(b"newer")
    before = files_in(pillan.folder)
    assert "EHZ.D.2004.268 differs" in last_line(pillan, "restore", backup)
    assert "change that instead" in last_line(
        pillan, "restore", backup, "--database", "sqlite:///x"
    )
    assert files_in(pillan.folder) == before


def test_a_full_disk_leaves_no_file_and_no_table(backup, database_url, pillan, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(new_files, "write_new", full)  # for the settings, which are written last
    said = last_line(pillan, "restore", backup, "--database", database_url)
    assert said == "Nothing was restored: no space left on device."
    assert list(pillan.folder.iterdir()) == []
    with engine_of(database_url) as engine, engine.connect() as connection:
        assert (table_names(connection), revision_of(connection)) == ([], None)


def test_ctrl_c_just_after_the_commit_leaves_the_rows_their_files(backup, pillan, monkeypatch):
    changing_tables = migrate.changing_tables

    @contextmanager
    def interrupted(engine):
        with changing_tables(engine) as connection:
            yield connection
        raise KeyboardInterrupt

    monkeypatch.setattr(migrate, "changing_tables", interrupted)
    assert pillan.attempt("restore", backup).status == 130
    assert files_in(pillan.folder).items() >= FILES.items()
    assert sql(url_of(pillan), "SELECT count(*) FROM events") == 3


def test_a_backup_that_fails_leaves_nothing(source, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("pillan.backup.taking.copy_file", interrupt)
    assert source.attempt("backup", tmp_path).status == 130
    assert list(tmp_path.iterdir()) == []


def rewrite_manifest(backup, **changes):
    path = backup / "backup.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    edit_sums(backup, lambda lines: [*lines[:-1], f"{digest_of(path)}  backup.json\n"])


def edit_sums(backup, change):
    lines = (backup / "SHA256SUMS").read_text("latin-1").splitlines(keepends=True)
    (backup / "SHA256SUMS").write_text("".join(change(lines)), "latin-1")


DAMAGE = {
    "events.tsv.gz differs": lambda b: os.truncate(b / "tables/events.tsv.gz", 40),
    "1.pdf is missing": lambda b: next(b.rglob("1.pdf")).unlink(),
    "does not list": lambda b: edit_sums(b, lambda lines: lines[:-2] + lines[-1:]),
    "no file of its own": lambda b: edit_sums(b, lambda lines: [f"{'0' * 64}  files/../../x\n"]),
    "cannot be understood": lambda b: os.truncate(b / "backup.json", 100),
    "is from a newer pillan": lambda b: rewrite_manifest(b, layout=2),
    "has format 9999": lambda b: rewrite_manifest(b, revision="9999"),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_or_newer_backup_is_refused_before_anything_is_written(cause, backup, pillan):
    DAMAGE[cause](backup)
    assert cause in last_line(pillan, "restore", backup)
    assert list(pillan.folder.iterdir()) == []


def last_line(pillan, *arguments):
    """Return the sentence of a refusal that comes after progress bars."""
    status, _, stderr = pillan.attempt(*arguments)
    assert status == 2, stderr
    return stderr.splitlines()[-1]
