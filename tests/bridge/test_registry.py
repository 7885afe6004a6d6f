from typing import get_args

from erpscreen_bridge.registry import AMPLIFIERS, AmplifierName
from support import ROOT


def test_the_names_that_settings_accept_are_those_of_the_registry():
    assert get_args(AmplifierName) == tuple(AMPLIFIERS)


def test_no_code_or_template_above_the_bridge_chooses_by_an_amplifiers_name():
    sources = [
        path
        for folder in ("device", "training")
        for pattern in ("*.py", "*.html", "*.js")
        for path in (ROOT / folder).rglob(pattern)
    ]
    assert len(sources) > 100
    quoted = [f'"{name}"' for name in AMPLIFIERS]
    assert not [path for path in sources if any(name in path.read_text("utf-8") for name in quoted)]
