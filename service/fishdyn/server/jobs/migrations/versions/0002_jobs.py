"""Jobs and their contents, under names that no other program in the database is likely to use.

This is the first revision in `fishdyn_version`. Format 0001 was recorded elsewhere, so a store of
that format is recognised by its tables, and adopted.
"""

import sqlalchemy as sa
from alembic import op

from fishdyn.server.jobs.migrations import first_format

revision, down_revision = "0002", None

_INDEXES = {
    "status": ["status"],
    "owner": ["owner", "number"],
    "turn": ["owner", "started"],
    "expiry": ["expires"],
}


def upgrade() -> None:
    if first_format.is_present(op.get_bind()):
        first_format.adopt(op.get_bind())
    else:
        _create_tables()
    for name, columns in _INDEXES.items():
        op.create_index(f"fishdyn_jobs_by_{name}", "fishdyn_jobs", columns)


def _create_tables() -> None:
    op.create_table(
        "fishdyn_jobs",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.String(32), nullable=False, unique=True),
        sa.Column("owner", sa.String(64), nullable=False),
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("analysis", sa.String(64), nullable=False),
        sa.Column("idempotency", sa.String(64)),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("claim", sa.String(32)),
        *(sa.Column(name, sa.Double, nullable=False) for name in ("progress", "created")),
        *(sa.Column(name, sa.Double) for name in ("lease", "started", "finished", "expires")),
        sa.Column("problem", sa.Text),
        sa.UniqueConstraint("owner", "idempotency"),
    )
    job = sa.ForeignKey("fishdyn_jobs.id", ondelete="CASCADE")
    op.create_table(
        "fishdyn_job_contents",
        sa.Column("id", sa.String(32), job, primary_key=True),
        sa.Column("request", sa.LargeBinary, nullable=False),
        sa.Column("result", sa.LargeBinary),
    )
