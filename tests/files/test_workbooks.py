import io
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest

import colgen
from colgen import InputError
from colgen.advice.replanning.charges import read_charges
from tests.support.enumeration import best_lifetime

FAULTS = Path(__file__).parent / "faults"
ODS = FAULTS / "square/nodes.ods"
ROWS = [["id", "x", "y", "battery"], ["a", 0, 0, 2400], ["b", 3, 0], ["c", 0, 3], ["d", 3, 3, 1200]]
MERGE = (1, 3, 3, 3)  # the first and last row, and the first and last column


def read(path):
    return colgen.read(path, ranges=[5])


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(path, *changes):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(old in text for text in parts.values())
        parts = {name: text.replace(old, new, 1) for name, text in parts.items()}
    return zipped(parts)


def ods(battery):
    """The square, with a column of batteries in which only the first sensor has a cell."""
    title = '<table:table-cell office:value-type="string"><text:p>battery</text:p></table:table-cell>'
    end = "</table:table-row><table:table-row>"
    return edited(ODS, (end, title + end.replace("><", "> <")), (end, battery + end))


def xlsb(rows, number_format="General"):
    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 4, 0, 3)) + record(145)
    for i, row in rows:
        sheet += record(0, struct.pack("<I", i) + bytes(21))
        for j, value in enumerate(row):
            at = struct.pack("<II", j, j == 3)
            sheet += record(6, at + text(value)) if isinstance(value, str) else record(5, at + struct.pack("<d", value))
    book = record(131) + record(143) + record(156, bytes(8) + text("r1") + text("S")) + record(144) + record(157)
    relations = '<Relationships><Relationship Id="r1" Target="worksheets/sheet1.bin"/></Relationships>'
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
    styles = record(615, b"\1\0\0\0") + record(44, struct.pack("<H", 164) + text(number_format)) + record(616)
    styles += record(617, b"\2\0\0\0") + record(47, bytes(16)) + record(47, struct.pack("<HH12x", 0, 164)) + record(618)
    parts = {
        "xl/styles.bin": styles,
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": f'<Relationships><Relationship Id="r" Type="{kind}" Target="xl/workbook.bin"/></Relationships>',
        "xl/workbook.bin": book + record(132),
        "xl/_rels/workbook.bin.rels": relations,
        "xl/worksheets/sheet1.bin": sheet + record(146) + record(176, struct.pack("<4I", *MERGE)) + record(130),
    }
    return zipped(parts)


def xls(number_format="General", more=b""):
    """BIFF8 records, in a compound file of one sector of allocations, one of names and eight of content."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def start(kind):
        return record(0x809, struct.pack("<HH", 0x600, kind) + bytes(12))

    def entry(name, kind, child, sector, size):
        title = name.encode("utf-16-le").ljust(64, b"\0")
        return title + struct.pack("<HBB3i36xiQ", 2 * len(name) + 2, kind, 1, -1, -1, child, sector, size)

    stream = start(5) + record(0x41E, struct.pack("<HHB", 164, len(number_format), 0) + number_format.encode())
    stream += record(0xE0, bytes(20)) + record(0xE0, struct.pack("<HH16x", 0, 164))
    stream += record(0x85, struct.pack("<IHBB", len(stream) + 17, 0, 1, 0) + b"S") + record(10) + start(16)
    for i, row in enumerate(ROWS):
        for j, value in enumerate(row):
            if isinstance(value, str):
                stream += record(0x204, struct.pack("<4HB", i, j, 0, len(value), 0) + value.encode())
            else:
                stream += record(0x203, struct.pack("<3Hd", i, j, j == 3, value))
    stream += more + record(0xE5, struct.pack("<5H", 1, *MERGE)) + record(10)
    fields = struct.pack("<16x5H6x10i", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    head = (bytes.fromhex("d0cf11e0a1b11ae1") + fields).ljust(512, b"\xff")
    allocations = struct.pack("<10i", -3, -2, *range(3, 10), -2).ljust(512, b"\xff")
    names = (entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)).ljust(512, b"\0")
    return head + allocations + names + stream.ljust(4096, b"\0")


@pytest.mark.parametrize(
    "content",
    [(FAULTS / "merged-battery.xlsx").read_bytes(), xls(), xlsb(enumerate(ROWS))],
    ids=["xlsx", "xls", "xlsb"],
)
def test_a_merged_cell_counts_for_all_its_rows(saved, content):
    assert best_lifetime(read(saved(content))) == pytest.approx(8400)


def test_a_merged_cell_in_ods(saved):
    cell = '<table:table-cell table:number-rows-spanned="3" office:value-type="float" office:value="7"/>'
    assert [sensor.battery for sensor in read(saved(ods(cell))).sensors] == [7, 7, 7, None]


def test_uncalculated_formulas_are_named(saved):
    path = FAULTS / "uncalculated-formulas.xlsx"
    with pytest.raises(InputError, match=r"row 3: battery .* never calculated \(see D3, D4\)"):
        read(path)
    assert len(colgen.read(path, ranges=[5], columns="battery=-").sensors) == 4
    calculated = edited(
        path, (' fullCalcOnLoad="1"', ""), ("<f>2*1200</f>", "<f>1-1</f>"), ("0</f><v>0", "0</f><v>2400")
    )
    assert [sensor.battery for sensor in read(saved(calculated)).sensors] == [2400, 0, 2400, 1200]


@pytest.mark.parametrize("value", ["", 'office:value-type="float" office:value="0"'])
def test_uncalculated_formulas_in_ods(saved, value):
    with pytest.raises(InputError, match=r"never calculated \(see D2\)"):
        read(saved(ods(f'<table:table-cell table:formula="of:=2*1200" {value}/>')))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (edited(ODS, ("<table:table-row>", '<table:table-row table:number-rows-repeated="999999999">')), "too many"),
        (edited(ODS, ("<text:p>", '<text:p><text:s text:c="9999999999"/>')), "too large"),
        (edited(ODS, ("<text:p>", "<a>" * 70 + "</a>" * 70 + "<text:p>")), "levels of nesting"),
        (
            edited(ODS, ("<office:document-content", '<!DOCTYPE a [<!ENTITY b "c">]><office:document-content')),
            "entities",
        ),
        (edited(FAULTS / "merged-battery.xlsx", ("<sheetData>", "<a>" * 70 + "</a>" * 70 + "<sheetData>")), "nesting"),
        (xlsb([(0, ["x"]), (999_999, [0] * 200)]), "too many cells"),
        (xls(more=struct.pack("<5Hd", 0x203, 14, 65535, 65535, 0, 1)), "too many cells"),
        (xls(more=struct.pack("<5H2B", 0x205, 8, 4, 3, 0, 7, 1)), "row 5: battery must be a number"),
        (xls()[:700], "not a readable workbook"),
    ],
    ids=range(9),
)
def test_limits_and_damage(saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


@pytest.mark.parametrize(("text", "decimal"), [("2.400", "comma"), ("2,400", "point")])
def test_a_battery_typed_as_text_may_be_in_thousands(saved, text, decimal):
    path = saved(ods(f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'))
    with pytest.raises(InputError, match="may mean 2400 or"):
        read(path)
    assert colgen.read(path, ranges=[5], decimal=decimal).sensors[0].battery == 2400


@pytest.mark.parametrize("shown", ['0 "Ah"', "#,##0.0\\ \\A\\h;[Red]-0", 'General" Ah"'])
def test_a_unit_in_the_number_format_counts(saved, shown):
    book = openpyxl.Workbook()
    for row in ROWS[:2]:
        book.active.append(row)
    book.active["D2"].number_format = shown
    book.save(file := io.BytesIO())
    cell = (
        '<table:table-cell office:value-type="float" office:value="2400"><text:p>2,400 Ah</text:p></table:table-cell>'
    )
    for content in (file.getvalue(), xls(shown), xlsb(enumerate(ROWS), shown), ods(cell)):
        instance = colgen.read(saved(content), ranges=[5], powers="1mA")
        assert (instance.sensors[0].battery, instance.units.battery) == (2400, "Ah")


def test_a_percentage_in_ods(saved):
    path = saved(ods('<table:table-cell office:value-type="percentage" office:value="0.07"/>'))
    assert colgen.read(path, ranges=[5], battery=200).sensors[0].battery == 14


def test_charges_come_from_xls_too(saved):
    path = saved(xls())
    assert read_charges(path, read(path)) == {"a": 2400, "b": 2400, "c": 2400, "d": 1200}
