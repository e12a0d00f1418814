"""The requests in the README and the docs work, and the docs name every warning."""

import re
import shlex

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
    answer = server.client.post(route, content=words[words.index("-d") + 1])
    assert answer.status_code == 200, answer.text
    for line in comments.splitlines():
        assert line.removeprefix("# ") in answer.json()["summary"]


def test_the_docs_list_exactly_the_warnings_that_the_source_gives():
    source = "".join(file.read_text("utf-8") for file in ROOT.glob("service/**/*.py"))
    table = PAGES["api.md"].partition("| `code` | Meaning |")[2].partition("\n## ")[0]
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| `.*? \|", table, re.MULTILINE)))
    assert set(listed) == set(re.findall(r'(?:\.warn\(\s*|Caveat\(\s*code=)"(\w+)"', source))
