"""Any bytes as tables, parted by form feeds, with any options. What is read must be sound."""

import fishdyn
from checks.fuzz.choices import Choices
from fishdyn.analyses.tables.schema import Data

_TABLES = [
    "year,catch,cpue\n2001,950,1.5\n2002,1234.5,\n2003,2100,0.75\n",
    "sep=;\n# note\nTitle\nDate;Catch (t);Effort\n31.01.2001;1.234,5;3\n28.02.2001;NA;4\nTotal;5;7",
    "stock\tyear\tmonth\tfleet\tobs\tunit\ncod\t2001\tJan\t1\t5\tt\n\t\tFeb\t2\t6\tt\nhake\t2001\t3\t999\t7\n",
    "series,2001,2002,2003\ncatch,1,2,3\nindex,4,5,6\n",
    "year week landings year.index1 index1\n2001 1 5 2001.5 2\n2001 53 6 2002.5 3\n",
    'date|end date|fleet|catch|survey\n2001-Q1|2001-03-31|a|"1,200"|2\n2001-Q1|2001-06-30|b|7|3\n',
    "season,catch,,index\n,a,b,\n2001/02,1,2,3\n2002/03,4,5,6\n",
    "week,catch\n2001-W01,1\n2001-W02,2\n",
    "date,catch\n36892,1\n36923,2\n",
    "time,catch\n20010131,1\n20010228,2\n",
    "time,catch\n2001.01,1\n2001.02,2\n",
    "Country,Species,Unit,[2001],S,[2002],S,[2003],S\nA,cod,t,1,,2,E,...,\nB,cod,t,3,,0 0,,5,\n",
    "Year,Catch,,Year,CPUE,CV\n2001,1,,2002,4,0.2\n2002#,2,,2003,5,0.3\n2003,3,,,,\n",
    ",A,B,Total\n2001,100,200,300\n2002,300,400,700\n2003,1,1,2\n",
    "year,A,Total\n2001,1,1\n2002,2,2\nyear,A,B,Total\n2003,1,2,3\n",
    "year,month,port,trip,tonnes,days\n2001,1,a,1,5,1\n,1,a,2,6,2\n2002,3,All,3,7,1\n",
    "time_start,time_end,fleet,obs,se\n2001,2002,1,5,\n2002,2002.5,1,2,\n2001,2001,2,7,0.2\n",
    'FIT\n"a"\nLOGISTIC YLD SSE\n"b"\nCE\n2001 1 2\n2002 -1 3\n"c"\nI2\n2001 4 0.2\n',
    "a\n1 1\n2001 2002\n1 9\n5\n10\n20\n",
    "a\n101\nb\n2001 2002\n1 1 0 0.5\n-1 -1\n1 10\n2 20\n",
]
SEEDS = [b"\0\0" + table.encode() for table in _TABLES] + [b"\0\0" + _TABLES[0].encode("utf-16")]
SEEDS.append(b"\0\0yr,total\n2001,9\n2002,8\n\fyr,a\n2001,5\n2002,4\n\fyr,a\n2001,.2\n2002,.1\n")
_NAMES = "year date month quarter week time catch index effort stock fleet value unit total end"
_CELLS = "timeI obsI e99 e-69 NA jan q1 2001 12:00 -999 ² ٣ \uff11 −"
_NAMES += " cpue se cv log tonnes per country gear species trip type discards tac continued"
WORDS = [*_NAMES.split(), *_CELLS.split(), "\u00a0", "\r\n"]
_OPTIONS = [{}] * 8 + [
    {"stock": "cod"},
    {"time": "t"},
    {"catch": ["catch", "a"]},
    {"index": ["index"]},
    {"effort": "effort"},
    {"stock_column": "fleet", "stock": "a"},
    {"catch": ["*"]},
    {"index": ["#2"], "se": ["#3"]},
    {"time": "#1"},
    {"ignore": ["#2"]},
    {"where": ["fleet=*"]},
    {"where": ["#1=a", "#1=cod"]},
    {"sum_to_years": True},
    {"missing_as_zero": True},
    {"missing": ["1"]},
    {"preview": True},
    *({"se_scale": scale} for scale in ("log", "cv", "natural")),
    *({"decimal": mark} for mark in ("point", "comma")),
    *({"date_order": order} for order in ("dmy", "mdy", "ymd")),
    *(
        {"encoding": name}
        for name in ("cp1251", "utf-16", "utf-7", "idna", "unicode_escape", "hex")
    ),
]


def read(content, **options):
    """None if the file is refused."""
    try:
        answer = fishdyn.tables({"file": content, **options})
    except fishdyn.FishdynError as error:
        error.detail.encode()
        return None
    answer.model_dump_json()
    if answer.questions:
        return None
    assert len({each.code for each in answer.warnings}) == len(answer.warnings)
    data = Data.model_validate(answer.data.model_dump())
    for times in [data.time, *(index.time for index in data.indices)]:
        assert times and times == sorted(set(times)), f"the times are {times}"
    assert all(value > 0 for index in data.indices for value in index.values)
    return answer


def check(data):
    choices = Choices(data)
    options = choices.of(*_OPTIONS) | choices.of(*_OPTIONS)
    first, *others = choices.rest().split(b"\f")
    read(first, more_files=others[:3], **options)
