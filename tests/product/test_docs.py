"""The manual's links lead somewhere, and the messages that it quotes exist."""

import ast
import re
from pathlib import Path

import pytest
from support import ROOT

pytestmark = pytest.mark.quick

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
VARIABLE = "…"


def prose(page: Path) -> str:
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page: Path) -> set[str]:
    """Return the anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(link: str, page: Path) -> bool:
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


def strings_in(module: Path) -> list[str]:
    """List a module's strings but not its docstrings, with each formatted value as `VARIABLE`."""
    nodes = list(ast.walk(ast.parse(module.read_text())))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    return [text_of(node) for node in nodes if node not in docstrings]


def text_of(node: ast.AST) -> str:
    if isinstance(node, ast.JoinedStr):
        return "".join(map(text_of, node.values))
    is_plain = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return node.value if is_plain else VARIABLE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))
    assert [link for link in links if not leads_somewhere(link, page)] == []


def test_troubleshooting_quotes_messages_that_exist():
    page = (ROOT / "docs/troubleshooting.md").read_text()
    quoted = re.findall(r"^\| `([^`]+)` \|", page, flags=re.MULTILINE)
    rows = re.findall(r"^\| (?!Message )", page, flags=re.MULTILINE)
    assert len(quoted) == len(rows) > 0
    scripts = [*ROOT.glob("local/*.sh"), *ROOT.glob("kaldi_noisecomp/cli/*.sh")]
    strings = [
        text for module in ROOT.glob("kaldi_noisecomp/**/*.py") for text in strings_in(module)
    ]
    source = "\n".join([*strings, *(script.read_text() for script in scripts)])

    def exists(message: str) -> bool:
        pieces = message.strip(VARIABLE).split(VARIABLE)
        return bool(re.search(".+".join(map(re.escape, pieces)), source))

    assert [message for message in quoted if not exists(message)] == []
