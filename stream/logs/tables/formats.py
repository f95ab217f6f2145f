"""Which format a file has. Its contents tell, since its name often does not."""

import re
from collections.abc import Sequence
from typing import Literal

from stream.logs import limits
from stream.logs.bytes.text import HEAD_BYTES, Text
from stream.logs.errors import LogError
from stream.logs.options import Format, ReadOptions
from stream.logs.recipes import Recipe
from stream.logs.tables import influx, json_records, log_lines, nem12
from stream.logs.tables.delimited import Delimited
from stream.logs.tables.frame import Frame, InMemory
from stream.logs.tables.table import Table
from stream.messages import lineprotocol
from stream.messages.fields import Fields

_SIGNATURES: dict[bytes, Format] = {b"PAR1": "parquet", b"PK\x03\x04": "xlsx"}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as xlsx or CSV",
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|\x1f\x8b": "an archive; unpack it first",
    rb"%PDF-": "a PDF file; export the table as CSV",
    rb"SQLite format 3": "an SQLite database; export the table as CSV",
    rb"ARROW1": "an Arrow file; save it as Parquet",
    rb"\s*<(?:\?xml|!(?i:doctype)|html)": "XML or a web page; export the table as CSV",
}
_CONTROL = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
_JSON = re.compile(rb'\{|\[\s*(?:[\[{"\]]|$|null|-?[\d.eE+]+\s*(?:,|\](?! +\w)|$))')
_LINES, _LINES_WITH_COMMENTS = 20, 200
_BINARY_BYTES, _BINARY_SHARE, _FEW_CONTROLS = 4096, 0.05, 5
"""A file is no text if its first bytes have this share of control characters, and over a few."""
_RUNS_ON = b",", b"[", b"{"


def open_table(
    text: Text,
    fields: Fields,
    options: ReadOptions,
    recipes: Sequence[Recipe] = (),
    features: Sequence[str] = (),
) -> Table:
    if isinstance(source := text.source, InMemory):
        return Frame(source, source.frame.lazy(), source.frame.height, "table")
    match options.format or detect(text):
        case "parquet":
            from stream.logs.tables import parquet

            return parquet.table_of(text.source)
        case "xlsx":
            from stream.logs.tables.workbook import Workbook

            return Workbook(text.source, fields, options, [each.sheet for each in recipes])
        case "json":
            text.source.keep()
            return json_records.Document(text, fields, features)
        case "jsonl":
            return json_records.Lines(text, fields, features)
        case "log lines":
            return json_records.LogLines(text, fields, features)
        case "nem12":
            return nem12.Nem12(text)
        case "lineprotocol":
            return influx.LineProtocol(text, fields, features)
    head = text.head()[:HEAD_BYTES]
    if b"result,table," in head and influx.FLUX_HEADER.search(head):
        return influx.AnnotatedCsv(text, fields, features)
    usual = [(each.delimiter, len(each.columns)) for each in recipes if each.delimiter]
    return Delimited(text, fields, options, usual)


def detect(text: Text) -> Format | Literal["log lines", "nem12"]:
    head = text.head()[: limits.LINE_BYTES + 2]
    if head[:4] in _SIGNATURES and not re.match(rb"PAR1[ -~]", head):
        return _SIGNATURES[head[:4]]
    _refuse_foreign(head, text.name)
    first = re.split(rb"[\r\n]+", head, maxsplit=_LINES_WITH_COMMENTS)[:_LINES_WITH_COMMENTS]
    stripped = filter(None, map(bytes.strip, first))
    lines = [line for line in stripped if not line.startswith(json_records.COMMENTS)][:_LINES]
    if not lines:
        return "csv"
    if _JSON.match(lines[0]):
        return _json_format(lines, live=text.source.live and b"\n" in head)
    if 2 * sum(line.startswith(b'{"') for line in lines) >= len(lines):
        return "jsonl"
    if nem12.OPENING.match(head):
        return "nem12"
    texts = [line.decode(errors="replace") for line in lines]
    if 2 * sum(map(log_lines.is_line, texts)) > len(lines):
        return "log lines"
    return "lineprotocol" if 2 * sum(map(lineprotocol.is_line, texts)) >= len(lines) else "csv"


def _json_format(lines: list[bytes], *, live: bool) -> Format:
    """One document, or one to a line. A pipe whose first line is complete has more to come."""
    whole = [line[:1] + line[-1:] in (b"{}", b"[]") for line in lines]
    if len(lines) == 1:
        return "jsonl" if live and not lines[0].endswith(_RUNS_ON) else "json"
    opens = lines[0].endswith(_RUNS_ON) or lines[0].startswith(b"[")
    return "jsonl" if whole[0] or (not opens and any(whole)) else "json"


def _refuse_foreign(head: bytes, where: str) -> None:
    for signature, what in _FOREIGN.items():
        if re.match(signature, head):
            raise LogError(f"{where} is {what}")
    start = head[:_BINARY_BYTES]
    controls = len(start) - len(start.translate(None, _CONTROL))
    if controls > max(_BINARY_SHARE * len(start), _FEW_CONTROLS):
        raise LogError(
            f"{where} is not text, Parquet or xlsx; if it is text, pass --format csv "
            "with its --encoding or --delimiter"
        )
