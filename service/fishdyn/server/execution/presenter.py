"""An answer's way from JSON to a table or a picture."""

from typing import Any

from fishdyn.analyses import conversion
from fishdyn.analyses.analysis import Analysis
from fishdyn.models.catalogue.own import OwnModels
from fishdyn.presentation.painting import paint
from fishdyn.schemas.common import Input
from fishdyn.schemas.formats import PICTURES, FormatName
from fishdyn.server.execution.pool import Pool
from fishdyn.settings import ServerSettings

_WORKERS_TO_A_PAINTER = 4


class Presenter:
    """The painters start with the first picture, so a service that sends none has none."""

    def __init__(self, pool: Pool, settings: ServerSettings) -> None:
        self._pool, self._settings = pool, settings
        self._painters: Pool | None = None

    async def present(
        self,
        analysis: Analysis[Any, Any],
        request: Input,
        own: OwnModels,
        answer: bytes,
        form: FormatName,
        *,
        admitted: bool,
    ) -> bytes:
        """A request that was `admitted` for its answer does not queue for a place again."""
        limit, begin = (
            self._settings.time_limit,
            self._pool.follow_up if admitted else self._pool.submit,
        )
        body: bytes = await begin(
            own.call, conversion.convert, analysis, request, answer, form, time_limit=limit
        )
        if form not in PICTURES:
            return body
        if self._painters is None:
            size = max(self._pool.size // _WORKERS_TO_A_PAINTER, 1)
            self._painters = Pool(size, self._settings.queue_size + size, role="painters")
            self._painters.start()
        return await self._painters.submit(paint, body, form, time_limit=limit)

    async def close(self) -> None:
        if self._painters:
            await self._painters.close()
