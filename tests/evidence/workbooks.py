"""Reading a workbook back."""

from contextlib import closing

import openpyxl


def rows(file, sheet, *, values=True):
    with closing(openpyxl.load_workbook(file, data_only=values, read_only=True)) as workbook:
        header, *body = workbook[sheet].values
    return [dict(zip(header, row, strict=True)) for row in body]
