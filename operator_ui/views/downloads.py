from codecs import BOM_UTF8

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from signalling.formats.spreadsheets import Cells, as_csv, as_xlsx

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def spreadsheet(rows: Cells, name: str, format: str) -> HttpResponse:
    # The byte-order mark tells spreadsheets that it is UTF-8.
    content, kind = (
        (BOM_UTF8 + as_csv(rows), "text/csv")
        if format == "csv"
        else (as_xlsx(rows, name.rpartition("-")[2].capitalize()), _XLSX)
    )
    disposition = content_disposition_header(True, f"{name}.{format}")
    return HttpResponse(content, kind, headers={"Content-Disposition": disposition})
