import pytest
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

from fishdyn.postgres_address import connection_parameters


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://",
        "postgres://ann:p%40ss%2Fword@db.example:5433/fish%20stocks?sslmode=require",
        "postgresql://ann@one:5433,two:5434/fish?target_session_attrs=read-write",
        "postgresql://one,two/fish",
        "postgresql://one,two:5434/fish",
        "postgresql://[::1]:5433,[2001:db8::2]:5434/fish",
        "postgresql://%2Fvar%2Frun%2Fpostgresql/fish",
        "postgresql://ann@%2Ftmp%2Fa%20b:5433,two/fish",
        "postgresql:///fish?host=/var/run/postgresql&port=5433",
        "postgresql://:5433/fish?host=/tmp/100%25",
        "postgresql:///fish?host=one,two&port=5433",
        "postgresql:///fish?host=::1,2001:db8::2",
        "postgresql://one:5433/fish?user=ann@example&options=-c%20search_path%3Dfish",
    ],
)
def test_an_address_of_libpqs_is_read_as_libpq_reads_it(address):
    expected = {name: value for name, value in conninfo_to_dict(address).items() if value != ","}
    assert connection_parameters(address) == expected


@pytest.mark.parametrize(
    "address",
    [
        "postgresql+psycopg2://ann:100%@one/fish",
        "postgresql://ann@example:12/ab@one:5433/fish",
        "postgresql://one/fish?options=-c+search_path=fish",
        "postgresql://ann@/fish?host=one:5433&host=two:5434",
    ],
)
def test_an_address_of_sqlalchemys_is_read_as_sqlalchemy_reads_it(address):
    url = sa.make_url(address).set(drivername="postgresql+psycopg")
    _, expected = url.get_dialect()().create_connect_args(url)
    assert connection_parameters(address) == {name: str(value) for name, value in expected.items()}


@pytest.mark.parametrize(
    "address",
    [
        "mysql://ann:secret@one/fish",
        "postgresql://ann:secret/fish",
        "postgresql://ann:top@secret@one/fish",
        "postgresql://ann:secret@one:0/fish",
        "postgresql://ann:secret@one:5433,two:65536/fish",
        "postgresql://ann:secret@[::1/fish",
    ],
)
def test_a_bad_address_is_refused_and_not_quoted(address):
    with pytest.raises(ValueError, match="give postgresql://") as raised:
        connection_parameters(address)
    assert "secret" not in str(raised.value)
