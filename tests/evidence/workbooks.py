"""Reading a workbook back."""

import openpyxl


def rows(file, sheet, *, values=True):
    header, *body = openpyxl.load_workbook(file, data_only=values)[sheet].values
    return [dict(zip(header, row, strict=True)) for row in body]
