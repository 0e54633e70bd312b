"""What is ambiguous, damaged or too large is refused with its place, its cause and the fix."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from riskjobs.errors import InputError
from riskjobs.market.readers.prices.prices import parse_prices, read_prices
from riskjobs.market.tables import grid
from riskjobs.market.tables.options import ReadOptions

HEAD = "date,close\n2024-03-13,10\n"
REFUSALS = {
    "day or month": ("date,close\n01/01/2024,1\n01/02/2024,2\n", 'line 3.*"01/02/2024".*date_order'),
    "both orders": ("date,close\n13/01/2024,1\n01/14/2024,2\n", "line 2 and line 3.*date_order"),
    "swapped by a spreadsheet": ("date,close\n2024-11-01,1\n2024-12-01,1\n15/01/2024,1\n", "line 2.*swapped"),
    "local midnight in UTC": ("date,close\n2024-03-10T23:00Z,1\n2024-03-11T23:00Z,1\n", "line 2.*timezone"),
    "currency changes": ("date,close,currency\n2024-03-13,5,USD\n2024-03-14,5,EUR\n", '"USD", "EUR"'),
    "error code": (HEAD + "2024-03-14,ERR404\n", "line 3.*not a number"),
    "short year": ("date,close\n13/01/24,1\n", "year first.*date_order"),
    "short Persian year": ("تاریخ,قیمت\n99/12/23,1\n99/12/24,1\n", "Jalali or Gregorian.*date_system"),
    "point": ("date;close\n2024-03-13;1.234\n2024-03-14;1.240\n", 'line 2: "1.234" is ambiguous.*decimal'),
    "comma": ('date,close\n2024-03-13,"1,234"\n', 'line 2: "1,234" is ambiguous.*decimal'),
    "quoted point": ('"Fecha","Último"\n"13.03.2024","4.102"\n', "ambiguous.*decimal"),
    "both marks": ("date;close\n2024-03-13;1.5\n2024-03-14;1,5\n", "line 2 and line 3.*decimal"),
    "two currencies": ("date,close\n2024-03-13,$1.5\n2024-03-14,€1.5\n", "different currencies"),
    "wide": ("date,gold,silver\n2024-03-13,5,2\n", 'line 1.*"gold", "silver".*--column'),
    "wide closes": ("date,GC Adj Close,SI Close\n2024-03-13,5,2\n", "several series"),
    "wide price": ("date,Gold Price,Silver\n2024-03-13,5,2\n", "several series"),
    "two tickers": ("Price,Close,Close\nTicker,GC,SI\nDate,,\n2024-03-13,5,2\n", '"GC", "SI"'),
    "ticker like a role": ("date,LOW,HD\n2024-03-13,5,2\n", "--column"),
    "bid and ask": ("date,bid,ask\n2024-03-13,5,6\n", '"bid", "ask"'),
    "no close": ("date,open,volume\n2024-03-13,5,6\n", "closing price"),
    "empty close": ("date,close,other\n2024-03-13,,6\n", "closing price"),
    "unnamed": ("2024-03-13,5,6\n2024-03-14,5,6\n", "--column 2"),
    "long": ("date,symbol,close\n2024-03-13,GC,1\n2024-03-14,SI,2\n", 'line 3.*"GC", "SI".*--column'),
    "contracts": (
        "date,contract,expiry,settle\n2024-03-13,H,2024-03-20,1\n2024-03-13,J,2024-04-22,2\n",
        "futures = true",
    ),
    "two arrays": ('{"a": [["2024-03-13", 1]], "b": [["2024-03-13", 2]]}', "several tables.*sheet"),
    "conflict": (
        HEAD + "2024-03-13,11\n",
        "line 2 and line 3 give 2024-03-13 two different prices, 10 and 11",
    ),
    "conflicting keys": ('{"2024-03-13": 1, "2024-03-13": 2}', "two different values"),
    "not leap": (
        "date,close\n1403/12/30,1\n1404/12/30,2\n",
        r'line 3: "1404/12/30" is not a date \(1404 is not a leap',
    ),
    "no such day": (HEAD + "2024-04-31,1\n", "line 3.*30 days"),
    "two calendars": (HEAD + "2024-03-14,10\n1402-12-25,1\n", "line 4.*Gregorian"),
    "typo in the last date": (HEAD + "2024-03-1x,11\n", "line 3.*not a date"),
    "typo in the first date": ("date,close\n2O24-03-12,9\n2024-03-13,10\n", "line 2.*not a date"),
    "typo with no header": ("2024-03-1x,9\n2024-03-13,10\n2024-03-14,10\n", "line 1.*not a date"),
    "word for a date": (HEAD + "today,11\n", 'line 3: "today" is not a date'),
    "number for a date": (HEAD + "2024-03-14,10\n12345,11\n", "line 4.*not a date"),
    "price above the header": ("2024-03-12,9\n" + HEAD, "line 1.*above the header.*header_row"),
    "no date": (HEAD + ",11\n2024-03-15,12\n", "line 3.*has no date"),
    "other separator": (HEAD + "2024-03-14;11\n2024-03-15,12\n", "line 3.*separator"),
    "word for a price": (HEAD + "2024-03-14,1O.5\n", 'line 3: "1O.5" is not a number. Fix it$'),
    "abbreviated price": (HEAD + "2024-03-14,1.2K\n", "line 3.*not a number"),
    "percentage": (HEAD + "2024-03-14,1.2%\n", "line 3.*not a number"),
    "infinite": (HEAD + "2024-03-14,1e999\n", "line 3.*too large"),
    "unquoted thousands": (HEAD + "2024-03-14,1,234.5\n", "line 3.*3 cells"),
    "unquoted decimal commas": ("date,close\n2024-03-13,10,5\n2024-03-14,11,5\n", "line 2.*3 cells"),
    "shifted into a note": ("date,close,note\n2024-03-13,10,a\n2024-03-14,1,234.5,b\n", "line 3.*4 cells"),
    "cut short": ("date,close,volume\n2024-03-13,1050,7\n2024-03-14,10", "line 3.*cut short"),
    "stray quote": (HEAD + '2024-03-14,"11\n2024-03-15,12\n2024-03-18,13\n', "line 3.*quotation"),
    "stray quote in a note": ('date,close,note\n2024-03-14,11,"a\n2024-03-15,12,b\n', "line 2.*quotation"),
    "second table": (HEAD + "\ndate,dividend\n2024-03-15,0.2\n", "line 4.*second table.*last_row"),
    "empty": (" \n", "is empty"),
    "header only": ("date,close\n", "no rows"),
    "no dates": ("a,b\n1,2\n3,4\n", "no column of daily dates"),
    "prices like serials": (
        "open,close\n42000,42001\n42001,42003\n42002,42004\n",
        "no column of daily dates",
    ),
    "error page": ("<!DOCTYPE html><html><title>403 Forbidden</title>", "HTML.*403 Forbidden"),
    "error reply": ('{"error": "bad key"}', "no table.*bad key"),
    "cut JSON": ('[{"date": "2024-03-13", "close": 1', "line 1.*broken JSON"),
    "deep JSON": ("[" * 100_000, "too deeply"),
    "binary": ("\x00\x01\x02\x03\x00\x00\x00\x07" * 9, "not text"),
    "cut workbook": ("PK\x03\x04abc", "damaged"),
    "cut Parquet": ("PAR1abc", "damaged"),
    "too wide": ("date" + ",x" * 6000 + "\n", "columns, over the limit"),
    "too long": ("1\n" * 2_000_001, "rows, over the limit"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusal(tmp_path, name):
    text, message = REFUSALS[name]
    (tmp_path / "gold.csv").write_text(text)
    with pytest.raises(InputError, match=f"^gold.csv.*{message}"):
        read_prices(tmp_path / "gold.csv")


@pytest.mark.parametrize(
    ("options", "day", "price"),
    [
        ({"date_order": "dmy", "decimal": "."}, "2024-02-01", 1.234),
        ({"date_order": "mdy", "decimal": ","}, "2024-01-02", 1234),
    ],
)
def test_the_setting_that_a_refusal_names_decides(options, day, price):
    prices = parse_prices(b"date;close\n01/02/2024;1.234\n", "file", ReadOptions(**options)).prices
    assert prices.to_dict() == {pd.Timestamp(day): price}


def test_a_mistyped_column_gets_the_nearest_name():
    with pytest.raises(InputError, match='did you mean "Silver"'):
        parse_prices(b"date,Gold,Silver\n2024-03-13,5,2\n", "file", ReadOptions(column="silvr"))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_prices(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_prices(tmp_path)


def test_a_huge_file_is_refused_by_its_size(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(grid.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_prices(tmp_path / "huge.csv")


def test_a_workbook_is_refused_by_its_unpacked_size(monkeypatch):
    monkeypatch.setattr(grid, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2 * 10**6)
    with pytest.raises(InputError, match="unpacks to more than"):
        parse_prices(saved.getvalue(), "book.xlsx")


def test_a_cell_in_the_far_corner_is_refused_before_the_sheet_is_built():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(saved := io.BytesIO())
    with pytest.raises(InputError, match="over the limit"):
        parse_prices(saved.getvalue(), "book.xlsx")
