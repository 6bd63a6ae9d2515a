"""Flags, launch arguments, classes and signatures of the release, which must all remain."""

import json

import pytest

from support import RELEASED
from surface import surface


@pytest.mark.parametrize("file", sorted(RELEASED.glob("surface*.json")), ids=lambda f: f.name)
def test_nothing_that_was_released_has_gone_or_changed(file):
    released, present = json.loads(file.read_text()), surface()
    assert len(released) > 200
    changed = {
        name: (parts, present.get(name))
        for name, parts in released.items()
        if name not in present or present[name][: len(parts)] != parts
    }
    assert changed == {}
