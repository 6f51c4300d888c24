"""Each face words its own advice, and nothing below them speaks of flags or commands."""

import ast
import re
from pathlib import Path
from string import Formatter

import pytest

import calbench
from calbench.cli import advice as terminal
from calbench.cli.main import _COMMANDS
from calbench.web import advice as screen

SOURCE = Path(calbench.__file__).parent
OF_THE_COMMAND_LINE = re.compile(rf"(?<![\w-])--[a-z]{{2,}}|calbench ({'|'.join(_COMMANDS)})\b")
# These quote an earlier release's warning, and the header of a file that only a command writes.
EXCEPT = ("Add --bench", "# SIMULATED instruments.")


def below_the_faces():
    for path in SOURCE.rglob("*.py"):
        if path.relative_to(SOURCE).parts[0] not in ("cli", "web"):
            yield path, ast.parse(path.read_text(encoding="utf-8"))


def test_no_message_below_the_faces_names_a_flag_or_a_command():
    found = []
    for path, tree in below_the_faces():
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            text = (
                node.value if isinstance(node, ast.Constant) and id(node) not in docstrings else ""
            )
            if (
                isinstance(text, str)
                and OF_THE_COMMAND_LINE.search(text)
                and not text.startswith(EXCEPT)
            ):
                found.append(f"{path.name}: {text}")
    assert found == []


@pytest.mark.parametrize("face", [terminal, screen])
def test_every_advice_has_its_code_and_its_facts_wherever_it_is_raised(face):
    raised = {}
    for _, tree in below_the_faces():
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            name = getattr(call.func, "id", getattr(call.func, "attr", ""))
            places = {"Remark": slice(2, 3), "Notice": slice(1), "warn": slice(1)}.get(
                name, slice(0)
            )
            for code in [*call.args[places], *(k.value for k in call.keywords if k.arg == "code")]:
                if isinstance(code, ast.Constant):
                    raised.setdefault(code.value, []).append({k.arg for k in call.keywords})
    for code, text in face._ADVICE.items():
        wanted = {name for _, name, _, _ in Formatter().parse(text) if name}
        assert code in raised
        assert all(wanted <= facts for facts in raised[code] if facts or code != "outlier"), code
