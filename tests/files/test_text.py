"""Encodings and decimal marks."""

import pytest
from network_files import arcs, refusal, write

import kspwlo
from kspwlo.batch.settings import Amounts


def lengths_file(folder, cells, separator="\t"):
    rows = [("from", "to", "length"), *((str(row), str(row + 1), cell) for row, cell in enumerate(cells))]
    return write(folder, "roads.txt", "".join(separator.join(row) + "\n" for row in rows))


@pytest.mark.parametrize(
    ("cells", "separator", "decimal", "expected"),
    [
        (["1.500", "2,5", "3.5"], "\t", None, None),
        (["1.500", "3.5", "2,5"], "\t", None, None),
        (["1,500", "2,5", *["7"] * 300, "3.5"], "\t", None, None),
        (["1.500", "2,5", "3.5"], "\t", ".", [1.5, 2.5, 3.5]),
        (["1.500", "2,5", "3.5"], "\t", ",", [1500, 2.5, 3.5]),
        (["1.500", "2,5"], "\t", None, [1500, 2.5]),
        (["1,500", "0.125"], "\t", None, [1500, 0.125]),
        (["1.500", "2"], "\t", None, [1.5, 2]),
        (["1.500", "2"], ";", None, None),
    ],
)
def test_lengths_and_demand_are_read_alike(tmp_path, cells, separator, decimal, expected):
    path, amounts = lengths_file(tmp_path, cells, separator), Amounts(lambda: cells, decimal, separator)
    if expected is None:
        assert f'line 2: length is "{cells[0]}", which may be' in refusal(path)
        with pytest.raises(kspwlo.KspwloError) as caught:
            amounts.read(cells[0])
        assert caught.value.kind == "ambiguous-number"
    else:
        assert [length for *_, length in arcs(kspwlo.load(path, decimal=decimal))] == expected
        assert [amounts.read(cell) for cell in cells] == expected


def test_a_column_of_text_has_no_decimal_mark_to_ask_about(tmp_path):
    path = write(tmp_path, "roads.csv", "from;to;cost;section\n1;2;3;1.500\n2;3;4;B7\n")
    assert arcs(kspwlo.load(path)) == [(1, 2, 3), (2, 3, 4)]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("€", "cp1252"), ("Ñandú", "cp1252"), ("Łódź", "utf-8"), ("Łódź", "utf-16-le"), ("€", "utf-16-be")],
)
def test_text_that_detecting_libraries_misread(tmp_path, name, encoding):
    path = write(tmp_path, "roads.csv", "from,to,cost,name\n" + f"1,2,3,{name}\n" * 60, encoding)
    given = {"encoding": encoding} if encoding.startswith("utf-16") else {}  # These have no mark that says so.
    assert set(kspwlo.load(path, **given).text["name"]) == {name}
