"""Stores of every released format, and other programs that use Alembic."""

import shutil
import tempfile
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from fishdyn.server.jobs.database import FILE_NAME, migrate
from tests.support.servers import ROOT

_FOLDER = ROOT / "tests/server/jobs/samples"
SAMPLES = sorted(_FOLDER.glob("*.sqlite"))
FIRST_MIGRATION = (_FOLDER / "0001_jobs.py").read_text(encoding="utf-8")
"""The script that made format 0001, as it was released."""
_ENVIRONMENT = """
from alembic import context
context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
"""


def engine_of(store, folder=Path()):
    url = store.get("FISHDYN_DATABASE_URL", f"sqlite:///{folder / FILE_NAME}")
    return sa.create_engine(
        url.replace("postgresql:", "postgresql+psycopg:"), poolclass=sa.NullPool
    )


def run_alembic(engine, *scripts):
    """Upgrade as a program does that has these migration scripts, and Alembic's defaults."""
    with tempfile.TemporaryDirectory() as folder, engine.begin() as connection:
        Path(folder, "versions").mkdir()
        Path(folder, "env.py").write_text(_ENVIRONMENT, encoding="utf-8")
        for number, script in enumerate(scripts):
            Path(folder, f"versions/{number}.py").write_text(script, encoding="utf-8")
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", folder)
        command.upgrade(config, "head")


def _table(engine, name):
    """The table of this name, with the prefix if there is such a one."""
    prefixed = f"fishdyn_{name}"
    name = prefixed if sa.inspect(engine).has_table(prefixed) else name
    return sa.Table(name, sa.MetaData(), autoload_with=engine)


def rows_of(engine, name):
    table = _table(engine, name)
    with engine.connect() as connection:
        return connection.execute(table.select().order_by(table.c.id)).mappings().all()


def install(sample, store, folder):
    """Put a sample into `folder`. PostgreSQL gets its format from the migrations, and its rows."""
    folder.mkdir(exist_ok=True)
    shutil.copy(sample, folder / FILE_NAME)
    if not store:
        return
    source, target = engine_of({}, folder), engine_of(store)
    if sample.stem == "0001":
        run_alembic(target, FIRST_MIGRATION)
    else:
        migrate(target, sample.stem)
    jobs, contents = _table(target, "jobs"), _table(target, "job_contents")
    with target.begin() as connection:
        connection.execute(jobs.insert(), rows_of(source, "jobs"))
        connection.execute(contents.insert(), rows_of(source, "job_contents"))
        sequence = sa.func.pg_get_serial_sequence(jobs.name, "number")
        connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(jobs.c.number))))
