"""The months or quarters of a table's rows, from columns of numbers or a column of dates."""

import pandas as pd

from seapodym_xr.io.downloads.sheet import DATE, YEAR, Sheet

MONTH = "month", "mm", "mo", "monthstart"
_QUARTER = "quarter", "qtr"
_ISO_DATE = r"\d{4}-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01])([ T]\d\d:[\d:.+Z-]+)?)?"
_ISO_QUARTER = r"\d{4}Q[1-4]"


def _require_years(sheet: Sheet, year: pd.Series) -> None:
    sheet.require(year, (year % 1 == 0) & year.between(1000, 9999), "the year is {}, which is not one of four digits.")


def years(sheet: Sheet) -> pd.Series:
    year = sheet.numbers(*YEAR)
    _require_years(sheet, year)
    return year.astype(int)


def _years_of_dates(sheet: Sheet, dates: pd.Series) -> pd.Series:
    year = dates.str[:4].astype(float)
    _require_years(sheet, year)
    if sheet.find(*YEAR):
        sheet.require(dates, year == years(sheet), "the date is {}, which is not in the row's year.")
    return year.astype(int)


def _months_of_dates(sheet: Sheet) -> dict[str, pd.Series]:
    """Only dates that start with the year are read, since 01/02/2001 could be in either month."""
    name = sheet.column(*DATE)
    dates = sheet.words(name)
    sheet.require(dates, dates.str.fullmatch(_ISO_DATE), f"{name} is {{}}, not a date such as 2001-05 or 2001-05-15.")
    month = dates.str[5:7].astype(int)
    if sheet.find(*MONTH):
        sheet.require(dates, month == sheet.numbers(*MONTH), "the date is {}, which is not in the row's month.")
    return {"year": _years_of_dates(sheet, dates), "month": month}


def months(sheet: Sheet) -> dict[str, pd.Series]:
    """Each row's year and month."""
    if sheet.find(*DATE) and not (sheet.find(*YEAR) and sheet.find(*MONTH)):
        return _months_of_dates(sheet)
    year = years(sheet)
    month = sheet.numbers(*MONTH)
    sheet.require(month, month.isin(range(1, 13)), "the month is {}, not 1 to 12.")
    return {"year": year, "month": month.astype(int)}


def quarters(sheet: Sheet) -> dict[str, pd.Series]:
    """Each row's year and quarter."""
    has_quarters = sheet.find(*YEAR) and sheet.find(*_QUARTER)
    if has_quarters or not sheet.find(*MONTH, *DATE):
        year = years(sheet)
        quarter = sheet.numbers(*_QUARTER)
        sheet.require(quarter, quarter.isin(range(1, 5)), "the quarter is {}, not 1 to 4.")
        return {"year": year, "quarter": quarter.astype(int)}
    if not sheet.find(*MONTH):
        dates = sheet.words(*DATE)
        if dates.str.fullmatch(_ISO_QUARTER).all():
            return {"year": _years_of_dates(sheet, dates), "quarter": dates.str[-1].astype(int)}
    found = months(sheet)
    return {"year": found["year"], "quarter": (found["month"] + 2) // 3}


def months_if_known(sheet: Sheet, quarter: pd.Series) -> pd.Series | None:
    """Each row's month, or NaN where it names no single month of its ``quarter``. None if no column gives months."""
    if sheet.find(*MONTH, "mon"):
        month = pd.to_numeric(sheet.words(*MONTH, "mon"), errors="coerce")
    elif sheet.find(*DATE):
        dates = sheet.words(*DATE)
        month = pd.to_numeric(dates.str[5:7].where(dates.str.fullmatch(_ISO_DATE)))
    else:
        return None
    is_known = month.isin(range(1, 13)) & ((month + 2) // 3 == quarter)
    if sheet.find("monthend"):
        is_known &= sheet.numbers("monthend") == month
    if sheet.find("tstrat"):  # WCPFC's: M for a month, Q for a quarter
        is_known &= sheet.words("tstrat") == "M"
    return month.astype(float).where(is_known)
