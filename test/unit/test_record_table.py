"""flight.csv after a spreadsheet, or a hand, has been at it."""

import shutil

import numpy as np
import pytest

from mrs_uav.analysis.record import read_record
from mrs_uav.core.errors import InputError
from support import ROOT

STORED = ROOT / "test" / "stored" / "format_1" / "record"
TEXT = (STORED / "flight.csv").read_text()


@pytest.fixture
def read(tmp_path):
    def read(text):
        shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
        (tmp_path / "flight.csv").write_bytes(text.encode())
        return read_record(tmp_path).columns

    return read


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + TEXT.replace(",", ";").replace(".", ",").replace("\n", ";\r\n;;\r\n"),
        "".join('"' + line.replace(",", '","') + '"\r' for line in TEXT.splitlines()),
        TEXT.replace(",", ", ").replace("ref_x", "Ref_X"),
    ],
    ids=["semicolons", "quotes", "spaces"],
)
def test_it_reads_the_same_however_it_was_saved(read, text):
    np.testing.assert_equal(read(text), read(TEXT))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n3.100,", "\n#DIV/0!,", "line 2: t '#DIV/0!' is not a number"),
        ("\n3.100,", "\nnan,", "row 1: t is not finite"),
        ("\n3.100,", "\n3,100,", "flight.csv"),
        (",phase,", ",stage,", "does not name the column phase"),
    ],
)
def test_damage_is_named(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(TEXT.replace(old, new))


def test_a_last_line_that_is_cut_short_is_named(read, capsys):
    assert len(read(TEXT[:-9])["t"]) == 40 and "line 42: it is cut short" in capsys.readouterr().err
