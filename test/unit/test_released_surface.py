"""Flags, launch arguments, classes and signatures of the release, which must all remain."""

import json

from support import RELEASED
from surface import surface


def test_nothing_that_was_released_has_gone_or_changed():
    released, present = json.loads((RELEASED / "surface.json").read_text()), surface()
    assert len(released) > 200
    changed = {
        name: (parts, present.get(name))
        for name, parts in released.items()
        if name not in present or present[name][: len(parts)] != parts
    }
    assert changed == {}
