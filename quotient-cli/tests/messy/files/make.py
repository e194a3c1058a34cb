"""Writes the files beside it: one invented table in every format, and files that unpack to too much.

It needs pandas, pyarrow, openpyxl, xlwt and odfpy. The tests use its output, not the script.
"""

import datetime
import decimal
import gzip
import io
import random
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt

HERE = Path(__file__).parent
NAMES = ["born", "age", "dose", "fee", "insured", "ward", "outcome"]


def visits():
    dice = random.Random(1)
    for row in range(48):
        born = datetime.date(1950, 1, 1) + datetime.timedelta(dice.randrange(15000))
        age = None if row % 8 == 3 else dice.randrange(20, 90)
        fee = decimal.Decimal(dice.randrange(-5000, 90000)) / 100
        ward = dice.choice(["Köln, east", "west", "it's north", None])
        dose = dice.randrange(1000, 9999) / 1000
        yield [born, age, dose, fee, dice.random() < 0.5, ward, dice.choice(["no", "yes"])]


ROWS = list(visits())
FRAME = pd.DataFrame(ROWS, columns=NAMES).astype({"age": "Int64"})


def text_files():
    FRAME.to_csv(HERE / "visits.csv", index=False)
    kinds = ['date "yyyy-MM-dd"', "integer", "real", "NUMERIC", "{False, True}", "string", "{no,yes}"]
    head = "% Invented.\n@RELATION 'some visits'\n\n"
    head += "".join(f"@attribute '{name}' {kind}\n" for name, kind in zip(NAMES, kinds)) + "@data\n"

    def cell(value):
        if isinstance(value, str):
            return "'" + value.replace("'", "\\'") + "'"
        return "?" if value is None else str(value)

    def sparse(row):
        return (
            "{" + ", ".join(f"{at} {cell(it)}" for at, it in enumerate(row) if it not in (False, "no")) + "}"
        )

    (HERE / "visits.arff").write_text(head + "".join(", ".join(map(cell, row)) + "\n" for row in ROWS))
    (HERE / "visits-sparse.arff").write_text(head + "".join(sparse(row) + "\n" for row in ROWS))


def xlsx(name, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(HERE / name)


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Visits")
    as_date = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for at, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(at, column, value, *[as_date][: isinstance(value, datetime.date)])
    stored = io.BytesIO()
    book.save(stored)
    return stored.getvalue()


def workbooks():
    titled = [[None, "Visits in 2024"], []] + [[None, *row] for row in [NAMES, *ROWS]]
    titled += [[], [None, "Source: the front desk"]]
    legend = [["column", "meaning"]] + [[name, f"the {name}"] for name in NAMES]
    xlsx("visits.xlsx", {"Read me": [["About these data"]], "Legend": legend, "Visits": titled})
    xlsx("two-tables.xlsx", {"Train": [NAMES, *ROWS], "Test": [NAMES, *ROWS[:8]]})
    (HERE / "visits.xls").write_bytes(xls([NAMES, *ROWS]))
    FRAME.astype({"fee": float}).to_excel(HERE / "visits.ods", index=False, sheet_name="Visits", engine="odf")


def parquet_files():
    def write(name, born="date32", **options):
        types = [born, pa.uint8(), pa.float32(), pa.decimal128(7, 2), pa.bool_(), pa.string(), pa.string()]
        columns = [pa.array(values).cast(kind) for values, kind in zip(zip(*ROWS), types)]
        pq.write_table(
            pa.table(columns, NAMES), HERE / f"visits-{name}.parquet", store_schema=False, **options
        )

    write("none", compression="none", use_dictionary=False, store_decimal_as_integer=True)
    write("gzip", pa.timestamp("ns"), compression="gzip", use_deprecated_int96_timestamps=True)
    write("brotli", pa.timestamp("ms"), compression="brotli", row_group_size=30)
    write("lz4", pa.timestamp("ns"), compression="lz4", data_page_size=64, write_batch_size=16)
    deltas = {"ward": "DELTA_BYTE_ARRAY", "outcome": "DELTA_LENGTH_BYTE_ARRAY", "age": "DELTA_BINARY_PACKED"}
    write("zstd", compression="zstd", data_page_version="2.0", use_dictionary=False, column_encoding=deltas)
    # As pandas writes it after a filter: snappy, with the index as a last column.
    FRAME.set_index(np.arange(48) ** 2).to_parquet(HERE / "visits-snappy.parquet")


def rezipped(source, name, part, change):
    with (
        zipfile.ZipFile(HERE / source) as old,
        zipfile.ZipFile(HERE / name, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry == part else old.read(entry))


def inflated_files():
    far = b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>'
    strays = b"".join(far % (row, row) for row in range(100, 5100)) + b"</sheetData>"
    sheet = "xl/worksheets/sheet3.xml"
    rezipped("visits.xlsx", "inflated-range.xlsx", sheet, lambda xml: xml.replace(b"</sheetData>", strays))
    repeated = b'<table:table-row table:number-rows-repeated="1000000">'
    repeated += b'<table:table-cell table:number-columns-repeated="90" office:value="1"/></table:table-row>'
    end = b"</table:table>"
    rezipped(
        "visits.ods", "inflated-repeats.ods", "content.xml", lambda xml: xml.replace(end, repeated + end)
    )
    rezipped("visits.xlsx", "inflated-part.xlsx", "xl/styles.xml", lambda xml: xml + b" " * 80_000_000)
    part = HERE / "inflated-part.xlsx"
    (HERE / "inflated-part.xlsx.gz").write_bytes(gzip.compress(part.read_bytes(), mtime=0))
    part.unlink()
    (HERE / "inflated-strings.xls.gz").write_bytes(gzip.compress(xls([["x" * 32000] * 100] * 30), mtime=0))
    plain = {"compression": "brotli", "write_statistics": False}
    pq.write_table(pa.table({"a": ["x" * 300_000_000]}), HERE / "inflated-page.parquet", **plain)
    zeros = pa.table({"a": np.zeros(1 << 26, bool), "b": np.zeros(1 << 26, bool)})
    whole = {"row_group_size": 1 << 26, "data_page_size": 1 << 30, "max_rows_per_page": 1 << 26}
    pq.write_table(zeros, HERE / "inflated-rows.parquet", **plain, **whole)
    words = pa.DictionaryArray.from_arrays(np.zeros(4000, np.int32), ["x" * 1_000_000])
    pq.write_table(
        pa.table({"a": words}),
        HERE / "inflated-dictionary.parquet",
        store_schema=False,
        dictionary_pagesize_limit=1 << 30,
        **plain,
    )


text_files()
workbooks()
parquet_files()
inflated_files()
