"""A user's files, read as the catch and the indices that a fit takes."""

from fishdyn.analyses.tables.schema import (
    Column,
    Data,
    Index,
    Question,
    TableOptions,
    TablesRequest,
    TablesResult,
)
from fishdyn.analyses.tables.summary import NOT_READ, summary
from fishdyn.diagnostics import Diagnostics
from fishdyn.schemas.common import caveats
from fishdyn.tabular.options import Options
from fishdyn.tabular.reading import File, read


def analyse(request: TablesRequest) -> TablesResult:
    options = Options(**request.model_dump(include=set(TableOptions.model_fields)))
    contents = [request.file, *request.more_files]
    names = request.file_names + [""] * len(contents)
    series, readings, findings = read(list(map(File, contents, names)), options)
    columns = [Column(**column._asdict()) for column in readings]
    if series is None:
        if not request.preview:
            raise findings.refusal()
        return TablesResult(
            summary=NOT_READ,
            warnings=[],
            columns=columns,
            data=Data(time=[], catch=None, indices=[]),
            questions=[Question(**each._asdict()) for each in findings.questions],
        )
    diagnostics = Diagnostics()
    findings.report(diagnostics)
    indices = [
        Index(name=each.name, time=list(each.values), values=[*each.values.values()], se=each.se)
        for each in series.indices
    ]
    return TablesResult(
        summary=summary(series, readings, diagnostics),
        warnings=caveats(diagnostics),
        columns=columns,
        data=Data(time=series.times, end=series.ends, catch=series.catches, indices=indices),
    )
