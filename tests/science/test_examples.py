"""The examples in the methods' docstrings, and the index of methods in each package's."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

import pillan.science

SCIENCE = Path(pillan.science.__file__).parent
WITH_EXAMPLES = [
    ".".join(each.relative_to(SCIENCE).with_suffix("").parts)
    for each in sorted(SCIENCE.rglob("*.py"))
    if ">>> " in each.read_text()
]
INDEXES = [SCIENCE / "__init__.py", *sorted(SCIENCE.glob("*/__init__.py"))]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_method_s_example_gives_its_stated_answer(name):
    result = doctest.testmod(importlib.import_module(f"pillan.science.{name}"), verbose=False)
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("index", INDEXES, ids=lambda each: each.parent.name)
def test_a_package_s_index_names_modules_that_exist(index):
    named = set(re.findall(r"`([\w.]+)`", index.read_text()))
    paths = {name: index.parent / name.replace(".", "/") for name in named}
    assert paths
    assert [
        name for name, at in paths.items() if not (at.is_dir() or at.with_suffix(".py").exists())
    ] == []
