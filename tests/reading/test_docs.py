import re

from commands.importing.layouts.catalogue import LAYOUTS
from tests.reading.helpers import only_file, write
from tests.support.shared import ROOT

PAGE = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("files.md", "vendor-files.md"))


def test_the_page_on_files_names_every_column_of_our_own_kinds():
    for layout in LAYOUTS:
        if not layout.published:
            row = next(line for line in PAGE.splitlines() if line.startswith(f"| {layout.kind} |"))
            assert [field.name for field in layout.fields if field.name not in row] in ([], ["reason"])


def test_its_example_files_are_read_whole(tmp_path):
    files = [only_file(write(tmp_path, text)) for text in re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)]
    assert [(file.kind, file.rows) for file in files] == [
        ("members", 4),
        ("indices", 1),
        ("prices", 4),
        ("actions", 1),
        ("official", 3),
    ]
