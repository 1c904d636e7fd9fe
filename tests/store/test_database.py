from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select, text

from pillan.model.errors import SettingsError, UnavailableError
from pillan.model.time import parse_time
from pillan.store import progress, tables
from pillan.store.database import Database
from pillan.store.schema import metadata


def test_the_migrations_build_the_tables_that_the_code_declares(database_url):
    with Database(database_url) as database, database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_database_from_a_newer_version_is_refused(database_url):
    with Database(database_url) as database, database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(UnavailableError, match="format 9999, from a newer pillan"):
        Database(database_url)


def test_roles_that_start_together_on_an_empty_database_all_start(database_url, pillan):
    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    with (
        pillan.start("events") as one,
        pillan.start("events") as two,
        pillan.start("events") as six,
    ):
        assert [each.process.wait(90) for each in (one, two, six)] == [0] * 3, (
            one.output + two.output + six.output
        )


@pytest.mark.parametrize("time", ["1902-05-08T12:02:00.000001", "2019-04-07T03:30:00.5"])
def test_a_time_comes_back_as_it_went_in(database_url, time):
    with Database(database_url, ["a"]) as database, database.write("a") as connection:
        progress.move_cursor(connection, "a", parse_time(time))
        assert progress.read_progress(connection, "a").cursor_ns == parse_time(time)


def test_a_transaction_that_fails_leaves_nothing(database_url):
    def fail_half_way(database):
        with database.write("a") as connection:
            progress.move_cursor(connection, "a", 10**18)
            raise KeyboardInterrupt

    with Database(database_url, ["a"]) as database:
        with pytest.raises(KeyboardInterrupt):
            fail_half_way(database)
        with database.read() as connection:
            assert connection.scalar(select(tables.volcanoes.c.processed_until)) is None


def test_one_volcano_s_writers_take_turns(database_url):
    def count(database):
        for _ in range(25):
            with database.write("a") as connection:
                progress.count_triggers(connection, "a", ["XX.PIC..EHZ"])

    with Database(database_url, ["a"]) as one, Database(database_url) as other:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(count, [one, other] * 2))
        with one.read() as connection:
            assert progress.read_progress(connection, "a").triggers_by_channel == {
                "XX.PIC..EHZ": 100
            }


@pytest.mark.parametrize("url", ["data/pillan.db", "mysql://duty@127.0.0.1/pillan", "sqlite://"])
def test_a_url_that_cannot_work_names_the_setting(url):
    with pytest.raises(SettingsError, match=r"database\.url"):
        Database(url)
