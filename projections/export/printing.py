"""Fits a worksheet to A4 paper, without ever shrinking its text beyond reading."""

from collections.abc import Sequence
from typing import Any

_A4 = 9
_MARGIN_INCHES = 0.35
# The long side, at a spreadsheet's 96 pixels an inch.
_PAGE_PIXELS = (297 / 25.4 - 2 * _MARGIN_INCHES) * 96
# A digit of Arial is 7 pixels wide. This is that of DejaVu Sans, the widest font that commonly stands in for it.
_DIGIT_PIXELS = 8.5
_PADDING_DIGITS = 0.72
# The sheet's 10-point text is then printed at 7 points.
_SMALLEST_PERCENT = 70
# A sheet that runs over several pages anyway would only waste paper at a larger size.
_LARGEST_PERCENT = 80


def lay_out(sheet: Any, widths: Sequence[float], key_columns: int, heading: str) -> None:
    """A sheet that is too wide for one page runs on to the next, where its key columns are repeated."""
    for number, digits in enumerate(widths):
        sheet.set_column(number, number, digits)
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.set_margins(_MARGIN_INCHES, _MARGIN_INCHES, 0.65, 0.6)
    sheet.set_header(f"&L&A&R{heading.replace('&', '&&')}", {"scale_with_doc": False})
    sheet.set_footer("&C&P / &N", {"scale_with_doc": False})
    sheet.hide_gridlines(0)
    sheet.repeat_rows(0)
    pixels = [_DIGIT_PIXELS * (digits + _PADDING_DIGITS) for digits in widths]
    if sum(pixels) * _SMALLEST_PERCENT / 100 <= _PAGE_PIXELS:
        sheet.fit_to_pages(1, 0)
        return
    scale, breaks = _fewest_pages(pixels, key_columns)
    sheet.set_print_scale(scale)
    sheet.set_v_pagebreaks(breaks)
    sheet.print_across()
    if key_columns:
        sheet.repeat_columns(0, key_columns - 1)


def _fewest_pages(pixels: Sequence[float], key_columns: int) -> tuple[int, list[int]]:
    """The largest scale, in percent, that takes the fewest pages across, and the columns that start a page."""
    choices = [
        (scale, _breaks(pixels, key_columns, scale))
        for scale in range(_SMALLEST_PERCENT, _LARGEST_PERCENT + 1)
    ]
    return min(choices, key=lambda choice: (len(choice[1]), -choice[0]))


def _breaks(pixels: Sequence[float], key_columns: int, scale: int) -> list[int]:
    room = _PAGE_PIXELS * 100 / scale - sum(pixels[:key_columns])
    breaks, used = [], 0.0
    for number in range(key_columns, len(pixels)):
        if used and used + pixels[number] > room:
            breaks.append(number)
            used = 0
        used += pixels[number]
    return breaks
