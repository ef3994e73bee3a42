"""Tables as the sheets of one xlsx file, which holds no formula, author or date."""

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from ..store.tables import records

MAX_ROWS = 20_000
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NO_PROPERTIES = (
    '<coreProperties xmlns="http://schemas.openxmlformats.org/package/2006/metadata/'
    'core-properties"/>'
)


def write_workbook(tables: Mapping[str, pd.DataFrame], remarks: list[str], path: Path) -> None:
    """The remarks go on a first sheet."""
    book = Workbook(write_only=True)
    for name, table in {"about": pd.DataFrame({"about": remarks}), **tables}.items():
        sheet = book.create_sheet(name[:31])
        sheet.freeze_panes = "A2"
        sheet.append([_text(sheet, heading) for heading in table.columns])
        for row in map(dict.values, records(table)):
            sheet.append([_text(sheet, each) if isinstance(each, str) else each for each in row])
    dated = io.BytesIO()
    book.save(dated)
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            content = _NO_PROPERTIES.encode() if name == "docProps/core.xml" else source.read(name)
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def _text(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text))
    cell.data_type = "s"  # else =1+1 would be a formula, and #N/A an error
    return cell
