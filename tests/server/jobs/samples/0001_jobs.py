"""Jobs and their contents."""

import sqlalchemy as sa
from alembic import op

revision, down_revision = "0001", None


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.String(32), nullable=False, unique=True),
        *(
            sa.Column(n, sa.String(64), nullable=False)
            for n in ("owner", "fingerprint", "analysis")
        ),
        sa.Column("idempotency", sa.String(64)),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("claim", sa.String(32)),
        *(sa.Column(name, sa.Double, nullable=False) for name in ("progress", "created")),
        *(sa.Column(name, sa.Double) for name in ("lease", "started", "finished", "expires")),
        sa.Column("problem", sa.Text),
        sa.UniqueConstraint("owner", "idempotency", name="jobs_once"),
    )
    op.create_index("jobs_by_status", "jobs", ["status"])
    op.create_index("jobs_by_owner", "jobs", ["owner", "number"])
    op.create_index("jobs_by_turn", "jobs", ["owner", "started"])
    op.create_index("jobs_by_expiry", "jobs", ["expires"])
    job = sa.ForeignKey("jobs.id", ondelete="CASCADE")
    op.create_table(
        "job_contents",
        sa.Column("id", sa.String(32), job, primary_key=True),
        sa.Column("request", sa.LargeBinary, nullable=False),
        sa.Column("result", sa.LargeBinary),
    )
