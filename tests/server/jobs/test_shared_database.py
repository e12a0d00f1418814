"""A PostgreSQL database shared with a shop, which has a table `jobs` and a revision 0001."""

import pytest
import sqlalchemy as sa
from alembic.util import CommandError

from fishdyn.server.jobs.database import migrate
from tests.support.jobs import result_of, submit
from tests.support.servers import wait_until
from tests.support.stores import FIRST_MIGRATION, SAMPLES, engine_of, install, rows_of, run_alembic


def script(revision, previous, statements):
    return f"""
from alembic import op
revision, down_revision = {revision!r}, {previous!r}
def upgrade():
    op.execute({statements!r})
"""


SHOP = script(
    "0001",
    None,
    """CREATE TABLE jobs (id serial PRIMARY KEY, number serial, title text);
    CREATE TABLE job_contents (id int PRIMARY KEY REFERENCES jobs, request text, result text);
    CREATE INDEX jobs_by_status ON jobs (title);
    INSERT INTO jobs (title) VALUES ('Mend the nets')""",
)
SHOP_LATER = script("0002", "0001", "CREATE TABLE boats (id int); ALTER TABLE jobs ADD boat int")


@pytest.fixture
def settings(postgres):
    return {"FISHDYN_DATABASE_URL": postgres.url}


@pytest.fixture
def engine(settings):
    return engine_of(settings)


def column(engine, query):
    with engine.begin() as connection:
        return connection.scalars(sa.text(query)).all()


def execute(engine, statement):
    with engine.begin() as connection:
        connection.exec_driver_sql(statement)


def names(engine):
    """Of all the tables, indexes, sequences and constraints."""
    public = "'public'::regnamespace"
    relations = f"SELECT relname FROM pg_class WHERE relnamespace = {public}"
    constraints = f"SELECT conname FROM pg_constraint WHERE connamespace = {public}"
    return set(column(engine, f"{relations} UNION {constraints} AND contype <> 'n'"))


def all_rows(engine):
    return rows_of(engine, "jobs"), rows_of(engine, "job_contents")


def assert_shop_is_whole(engine):
    assert column(engine, "SELECT title FROM jobs") == ["Mend the nets"]
    assert column(engine, "SELECT version_num FROM alembic_version") == ["0001"]
    run_alembic(engine, SHOP, SHOP_LATER)
    assert column(engine, "SELECT boat FROM jobs") == [None]


@pytest.mark.parametrize("first", ["the shop", "fishdyn"])
def test_both_programs_work_whichever_comes_first(first, settings, engine, start_double):
    if first == "fishdyn":
        migrate(engine)
    run_alembic(engine, SHOP)
    server = start_double(**settings)
    assert result_of(server, submit(server, {"text": "Ours"})).json()["summary"] == "Ours"
    assert_shop_is_whole(engine)


def test_a_new_store_has_only_names_of_its_own_and_an_adopted_one_has_the_same(
    settings, engine, tmp_path
):
    migrate(engine)
    new = names(engine)
    assert {name.partition("_")[0] for name in new} == {"fishdyn"}
    execute(engine, "DROP TABLE fishdyn_job_contents, fishdyn_jobs, fishdyn_version")
    install(SAMPLES[0], settings, tmp_path)
    migrate(engine)
    assert names(engine) == new | {"jobs_by_turn"}


def test_adopting_keeps_every_row_and_makes_room_for_the_shop(settings, engine, tmp_path):
    install(SAMPLES[0], settings, tmp_path)
    before = all_rows(engine)
    run_alembic(engine, SHOP)
    assert all_rows(engine) == before, "The shop's revision 0001 is skipped in the old format."
    migrate(engine)
    run_alembic(engine, SHOP)
    assert all_rows(engine) == before
    assert_shop_is_whole(engine)


def test_the_shops_tables_are_not_adopted_where_format_0001_was_skipped(engine):
    run_alembic(engine, SHOP)
    run_alembic(engine, FIRST_MIGRATION)
    before = names(engine)
    migrate(engine)
    assert names(engine) >= before
    assert all_rows(engine) == ([], [])
    assert_shop_is_whole(engine)


def test_a_store_is_adopted_after_the_shop_has_migrated_it_as_its_own(
    settings, engine, tmp_path, start_double
):
    install(SAMPLES[0], settings, tmp_path)
    run_alembic(engine, SHOP, SHOP_LATER)
    before = all_rows(engine)
    migrate(engine)
    assert all_rows(engine) == before
    assert column(engine, "SELECT version_num FROM alembic_version") == ["0002"]
    server = start_double(**settings)
    assert result_of(server, submit(server, {})).status_code == 200


def test_a_revision_that_another_program_may_rely_on_is_kept(settings, engine, tmp_path, caplog):
    install(SAMPLES[0], settings, tmp_path)
    execute(engine, "DELETE FROM alembic_version")
    run_alembic(engine, harbour := script("0001", None, "CREATE TABLE berths (id int)"))
    migrate(engine)
    run_alembic(engine, harbour)
    assert column(engine, "SELECT version_num FROM alembic_version") == ["0001"]
    assert "no longer uses the table alembic_version" in caplog.text


def test_an_older_version_refuses_an_adopted_store(store, tmp_path):
    install(SAMPLES[0], store, tmp_path)
    migrate(engine := engine_of(store, tmp_path))
    with pytest.raises((CommandError, sa.exc.ProgrammingError), match=r"0002|jobs_by_turn"):
        run_alembic(engine, FIRST_MIGRATION)
    assert not sa.inspect(engine).has_table("jobs")


def test_an_adoption_that_fails_changes_nothing(store, tmp_path):
    install(SAMPLES[0], store, tmp_path)
    execute(engine := engine_of(store, tmp_path), "CREATE TABLE fishdyn_jobs_by_expiry (id int)")
    tables, rows = set(sa.inspect(engine).get_table_names()), all_rows(engine)
    with pytest.raises(sa.exc.DBAPIError, match="fishdyn_jobs_by_expiry"):
        migrate(engine)
    assert set(sa.inspect(engine).get_table_names()) == tables
    assert all_rows(engine) == rows
    assert column(engine, "SELECT version_num FROM alembic_version") == ["0001"]


@pytest.mark.long
def test_replicas_that_start_at_once_adopt_a_store_once(settings, engine, tmp_path, start_double):
    """All four wait for the same lock, in a database whose default would hide the first's work."""
    install(SAMPLES[0], settings, tmp_path)
    execute(engine, "DELETE FROM jobs WHERE status = 'accepted'")  # Replicas would run these.
    before = all_rows(engine)
    isolation = "default_transaction_isolation = 'repeatable read'"
    execute(engine, f"ALTER DATABASE {engine.url.database} SET {isolation}")
    with engine.begin() as holder:
        holder.exec_driver_sql("LOCK TABLE jobs")
        replicas = [start_double(ready=False, **settings) for _ in range(4)]
        wait_until(lambda: column(engine, "SELECT count(*) FROM pg_locks WHERE NOT granted") == [4])
    for replica in replicas:
        wait_until(lambda: replica.client.get("/v1/jobs").status_code == 200)  # noqa: B023
    assert all_rows(engine) == before
    logs = "".join(replica.log for replica in replicas)
    assert logs.count("has a new format") == 1
    assert "already exists" not in logs
    assert "duplicate key" not in logs
    assert result_of(replicas[1], submit(replicas[0], {})).status_code == 200
