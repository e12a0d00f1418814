"""Reads a PostgreSQL address as libpq's connection parameters.

It takes libpq's URIs (PostgreSQL manual, "Connection Strings"), which may name several hosts, or a
socket's folder with its slashes written as %2F. It also takes what SQLAlchemy allows and libpq does
not: a driver after the scheme, a repeated `host=name:port`, and `=` or `+` in an option's value.
"""

import re
from urllib.parse import parse_qs, unquote

_ADDRESS = re.compile(
    r"""postgres(ql)?(\+\w+)?://
        ((?P<user>[^:/?]*) (:(?P<password>[^@/]*|[^@?]*))? @)?
        (?P<hosts>[^/?@]*)
        (/(?P<dbname>[^?]*))?
        (\?(?P<options>.*))?""",
    re.VERBOSE,
)
_HOST = re.compile(
    r"""(\[(?P<bracketed>[^]]+)\] | (?P<name>[^:[\]]*)) (:(?P<port>[0-9]*))?
        | (?P<ipv6>[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]+)""",
    re.VERBOSE,
)
_HIGHEST_PORT = 65535
_ADVICE = "give postgresql://user:password@host:port/database"
"""The message of every error. It quotes no part of the address, which may hold a password."""


def connection_parameters(address: str) -> dict[str, str]:
    """The parameters that `address` sets, or a `ValueError`. Its options win over the rest."""
    parts = _ADDRESS.fullmatch(address)
    if parts is None:
        raise ValueError(_ADVICE)
    found = {name: unquote(parts[name] or "") for name in ("user", "password", "dbname")}
    found |= _hosts_and_ports(parts["hosts"], encoded=True)
    options = parse_qs(parts["options"] or "")
    found |= _hosts_and_ports(",".join(options.pop("host", [])), encoded=False)
    found |= {name: values[-1] for name, values in options.items()}
    return {name: value for name, value in found.items() if value}


def _hosts_and_ports(text: str, *, encoded: bool) -> dict[str, str]:
    """Turn `a:1,b:2` into the host `a,b` and the port `1,2`. What is not given is left out."""
    hosts, ports = [], []
    for entry in text.split(","):
        parts = _HOST.fullmatch(entry)
        if parts is None or not 0 < int(parts["port"] or 1) <= _HIGHEST_PORT:
            raise ValueError(_ADVICE)
        host = parts["bracketed"] or parts["ipv6"] or parts["name"]
        hosts.append(unquote(host) if encoded else host)
        ports.append(parts["port"] or "")
    lists = {"host": hosts, "port": ports}
    return {name: ",".join(values) for name, values in lists.items() if any(values)}
