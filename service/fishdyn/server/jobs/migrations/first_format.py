"""How revision 0002 adopts a store of format 0001.

That format had the tables `jobs` and `job_contents`, and kept its revision in `alembic_version`.
Another program in the same database may use any of these names, and may have a revision 0001 too.
So a name proves nothing, and whatever may be another program's is left as it is.
"""

import logging

import sqlalchemy as sa

_COLUMNS = {
    "jobs": {
        *("number", "id", "owner", "idempotency", "fingerprint", "analysis", "status", "progress"),
        *("attempts", "claim", "lease", "created", "started", "finished", "expires", "problem"),
    },
    "job_contents": {"id", "request", "result"},
}
_INDEXES = ("jobs_by_status", "jobs_by_owner", "jobs_by_turn", "jobs_by_expiry")
_OWN_TABLES = {"fishdyn_jobs", "fishdyn_job_contents", "fishdyn_version"}

_log = logging.getLogger("fishdyn")


def is_present(connection: sa.Connection) -> bool:
    """Whether both tables are there with all their columns.

    They may have more columns, if another program's migration took them for its own.
    """
    inspector = sa.inspect(connection)
    return all(
        inspector.has_table(table)
        and columns <= {column["name"] for column in inspector.get_columns(table)}
        for table, columns in _COLUMNS.items()
    )


def adopt(connection: sa.Connection) -> None:
    """Rename the tables, which copies no job, and drop their plain indexes.

    The versions that wrote format 0001 are then made to refuse the database. They would otherwise
    begin an empty store in it, and accept jobs that no newer replica would ever see.
    """
    for table in _COLUMNS:
        connection.exec_driver_sql(f"ALTER TABLE {table} RENAME TO fishdyn_{table}")
    for index in sa.inspect(connection).get_indexes("fishdyn_jobs"):
        if index["name"] in _INDEXES:
            connection.exec_driver_sql(f"DROP INDEX {index['name']}")
    if connection.dialect.name == "sqlite":
        # No other program shares the file, and older versions refuse a revision that they lack.
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '0002'")
    else:
        _rename_dependants(connection)
        _give_up_version_table(connection)
        _block_first_migration(connection)
    _log.info("The store of jobs has a new format, with tables whose names begin with fishdyn_.")


def _rename_dependants(connection: sa.Connection) -> None:
    """Give the sequence and the constraints the names that PostgreSQL gives in a new store."""
    inspector, quote = sa.inspect(connection), connection.dialect.identifier_preparer.quote
    sequence = connection.scalar(sa.func.pg_get_serial_sequence("fishdyn_jobs", "number"))
    connection.exec_driver_sql(f"ALTER SEQUENCE {sequence} RENAME TO fishdyn_jobs_number_seq")
    for table in ("fishdyn_jobs", "fishdyn_job_contents"):
        suffixes = {inspector.get_pk_constraint(table)["name"]: "pkey"}
        for unique in inspector.get_unique_constraints(table):
            suffixes[unique["name"]] = "_".join([*unique["column_names"], "key"])
        for reference in inspector.get_foreign_keys(table):
            suffixes[reference["name"]] = "_".join([*reference["constrained_columns"], "fkey"])
        for name, suffix in suffixes.items():
            old, new = quote(str(name)), quote(f"{table}_{suffix}")
            connection.exec_driver_sql(f"ALTER TABLE {table} RENAME CONSTRAINT {old} TO {new}")


def _give_up_version_table(connection: sa.Connection) -> None:
    """Drop `alembic_version` if it says 0001, and there is no other table that it could describe.

    Left there, it makes another program skip its own revision 0001. But if that program has
    already run that revision, then without the record it would try to run it again.
    """
    if not sa.inspect(connection).has_table("alembic_version"):
        return
    if connection.scalars(sa.text("SELECT version_num FROM alembic_version")).all() != ["0001"]:
        return
    tables = connection.scalars(
        sa.text(
            "SELECT tablename FROM pg_tables"
            " WHERE schemaname NOT IN ('pg_catalog', 'information_schema')"
        )
    )
    if set(tables) <= {*_OWN_TABLES, "alembic_version"}:
        connection.exec_driver_sql("DROP TABLE alembic_version")
    else:
        _log.warning(
            "fishdyn no longer uses the table alembic_version, but has left it, since the database "
            "has other tables. Drop it, unless another program has run its own Alembic revision "
            "0001 here: while it stands, such a revision is skipped."
        )


def _block_first_migration(connection: sa.Connection) -> None:
    """Take the name of an index that migration 0001 makes, so that it fails and is rolled back."""
    connection.exec_driver_sql(
        "CREATE SEQUENCE IF NOT EXISTS jobs_by_turn OWNED BY fishdyn_version.version_num"
    )
