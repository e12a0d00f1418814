"""The tables as they are now. A change needs a migration, and a sample of the new format.

Every name begins with `fishdyn_`, since other programs may use the same database.
"""

import sqlalchemy as sa

VERSION_TABLE = "fishdyn_version"
"""Where Alembic records the format."""

metadata = sa.MetaData()

jobs = sa.Table(
    "fishdyn_jobs",
    metadata,
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("id", sa.String(32), nullable=False, unique=True),
    # A slow hash of the API key, or empty if there was none.
    sa.Column("owner", sa.String(64), nullable=False),
    # Hashes of the Idempotency-Key, and of the request.
    sa.Column("idempotency", sa.String(64)),
    sa.Column("fingerprint", sa.String(64), nullable=False),
    sa.Column("analysis", sa.String(64), nullable=False),
    sa.Column("status", sa.String(16), nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    # Whoever holds the claim may run the job, until the lease ends.
    sa.Column("claim", sa.String(32)),
    sa.Column("lease", sa.Double),
    # Seconds since 1970, by the database's clock.
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("started", sa.Double),
    sa.Column("finished", sa.Double),
    sa.Column("expires", sa.Double),
    sa.Column("problem", sa.Text),
    sa.UniqueConstraint("owner", "idempotency"),
    sa.Index("fishdyn_jobs_by_status", "status"),
    sa.Index("fishdyn_jobs_by_owner", "owner", "number"),
    sa.Index("fishdyn_jobs_by_turn", "owner", "started"),
    sa.Index("fishdyn_jobs_by_expiry", "expires"),
)

# JSON. Kept apart, so that a report of progress does not write it again. `store.unpacked` says what
# the lines of a request are.
contents = sa.Table(
    "fishdyn_job_contents",
    metadata,
    sa.Column("id", sa.String(32), sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("request", sa.LargeBinary, nullable=False),
    sa.Column("result", sa.LargeBinary),
)
