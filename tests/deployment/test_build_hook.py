"""How hatch_build.py rewrites imports."""

import pytest

from hatch_build import prefixed

LAYERS = ("sql", "market")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("import sql", "from P import sql"),
        ("import os, sql as s", "import os; import P.sql as s"),
        ("import market.zones", 'from P import market; __import__("P.market.zones")'),
        ("from market.zones import (\n    A,  # sql\n)", "from P.market.zones import (\n    A,  # sql\n)"),
        ("def f():\n    x = 'é'; from sql import run", "def f():\n    x = 'é'; from P.sql import run"),
        ("import os, \\\n    sql\nimport sql", "import \\\nos; from P import sql\nfrom P import sql"),
    ],
)
def test_imports_of_layers_are_prefixed_and_keep_their_lines(source, expected):
    assert prefixed(source.encode(), LAYERS).decode() == expected.replace("P", "bidscreen._layers")


def test_nothing_else_is_touched():
    source = b'"""\nimport sql\n"""\nimport sqlalchemy\nfrom market_day import a\nfrom .market import b\n'
    assert prefixed(source, LAYERS) == source


@pytest.mark.parametrize("call", ['import_module(f"market.{name}")', 'jinja2.PackageLoader("sql")'])
def test_a_layer_named_in_a_string_stops_the_build(call):
    with pytest.raises(ValueError, match=r"a\.py:1: .* __package__"):
        prefixed(call.encode(), LAYERS, "a.py")
