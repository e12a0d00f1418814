"""The requests in the README and the docs work, and the docs name every warning."""

import re
import shlex
from itertools import pairwise

import pytest

from tests.servers import ROOT

PAGES = {
    page.name: page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
EXAMPLES = [
    pytest.param(command, comments, id=f"{name}-{number}")
    for name, text in sorted(PAGES.items())
    for number, (command, comments) in enumerate(
        re.findall(
            r"^(curl .*?)\n((?:# [^\n]*\n)+)",
            "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)),
            re.DOTALL | re.MULTILINE,
        )
    )
]


@pytest.mark.parametrize(("command", "comments"), EXAMPLES)
def test_an_example_gives_the_summary_shown(server, command, comments):
    words = shlex.split(command.replace("\\\n", ""))
    route = words[1].removeprefix("localhost:8000")
    flag, value = next(pair for pair in pairwise(words) if pair[0] in ("-d", "--data-binary", "-F"))
    if flag == "-d":
        answer = server.client.post(route, content=value)
    else:
        file = (ROOT / value.partition("@")[2]).read_bytes()
        body = {"files": {"file": file}} if flag == "-F" else {"content": file}
        answer = server.client.post(route, **body)
    assert answer.status_code == 200, answer.text
    for line in comments.splitlines():
        assert line.removeprefix("# ") in answer.json()["summary"]


def test_the_docs_list_exactly_the_warnings_that_the_source_gives():
    source = "".join(file.read_text("utf-8") for file in ROOT.glob("service/**/*.py"))
    table = PAGES["api.md"].partition("| `code` | Meaning |")[2].partition("\n## ")[0]
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| `.*? \|", table, re.MULTILINE)))
    assert set(listed) == set(re.findall(r'(?:\.warn\(\s*|Caveat\(\s*code=)"(\w+)"', source))


def test_the_way_from_a_table_to_a_quota(server, monkeypatch, capsys):
    code, shown = re.search(
        r"```python\n(.*?)# (.*?)\n```", PAGES["fitting.md"], re.DOTALL
    ).groups()
    monkeypatch.chdir(ROOT)
    exec(code.replace("http://localhost:8000", str(server.client.base_url)), {})
    assert shown in capsys.readouterr().out
