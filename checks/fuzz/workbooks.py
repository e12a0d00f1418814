"""Any bytes as a part of a workbook. A sound archive is put round them, so that they are read."""

import io
import zipfile

from checks.fuzz.choices import Choices
from checks.fuzz.files import read

_SHEET, _STRINGS, _CONTENT = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "content.xml"
EXCEL = {
    "_rels/.rels": '<Relationships><Relationship Id="a" Target="xl/workbook.xml" Type="http://'
    'schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>',
    "xl/workbook.xml": '<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/'
    'relationships"><sheets><sheet name="a" sheetId="1" r:id="a"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="a" Target="worksheets/sheet1.'
    'xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/>'
    "</Relationships>",
    "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="46"/>'
    "</cellXfs></styleSheet>",
    _STRINGS: '<sst uniqueCount="2"><si><t>date</t></si><si><t>catch</t></si></sst>',
    _SHEET: '<worksheet><dimension ref="A1:B3"/><sheetData>'
    '<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c></row>'
    '<row r="2"><c r="A2" s="1"><v>36892</v></c><c r="B2"><v>5.5</v></c></row>'
    '<row r="3"><c t="d"><v>2002-01-01</v></c><c><v>7</v></c></row></sheetData></worksheet>',
}
OPEN_DOCUMENT = {
    "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
    "META-INF/manifest.xml": "<manifest:manifest/>",
    _CONTENT: '<office:document-content><table:table table:name="a"><table:table-row>'
    '<table:table-cell office:value-type="string"><text:p>year</text:p></table:table-cell>'
    '<table:table-cell office:value-type="string"><text:p>catch<text:s text:c="2"/></text:p>'
    '</table:table-cell></table:table-row><table:table-row table:number-rows-repeated="1">'
    '<table:table-cell office:value-type="float" office:value="2001" '
    'table:number-columns-repeated="2"/></table:table-row></table:table></office:document-content>',
}
_PARTS = [(EXCEL, _SHEET), (EXCEL, _STRINGS), (OPEN_DOCUMENT, _CONTENT)]
SEEDS = [bytes([k]) + book[name].encode() for k, (book, name) in enumerate(_PARTS)]
WORDS = [
    "year",
    "Total",
    "2002",
    "2003",
    "999",
    "99999",
    "999999999",
    "XFD",
    "e308",
    "NaN",
    "inf",
    "-",
    ' s="1"',
    ' s="2"',
    ' t="e"',
]


def archive(parts):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as packed:
        for name, content in parts.items():
            packed.writestr(name, content)
    return saved.getvalue()


def check(data):
    choices = Choices(data)
    book, name = choices.of(*_PARTS)
    content = choices.rest()
    options = [{}, {"sheet": "*"}, {"sum_to_years": True}, {"catch": ["*"]}][len(content) % 4]
    read(archive(book | {name: content}), **options)
