"""Reads files, databases and PI Web API into samples by tag."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from riskcore._logging import Stopwatch
from riskcore._text import first_few
from riskcore.config.sources import Source
from riskcore.data.names import setting
from riskcore.data.reading import Reading, Request
from riskcore.data.sample_buffer import SampleBuffer
from riskcore.data.sources.conventions import Conventions
from riskcore.data.sources.kept_samples import SampleStore
from riskcore.errors import InputError, SignInError

logger = logging.getLogger(__name__)


@contextmanager
def read(source: Source, request: Request) -> Iterator[Reading]:
    """Read the source; and again, if its later rows showed that earlier ones were misjudged."""
    if source.pi:
        from riskcore.data.sources.pi_web_api import read_into
    elif source.url:
        from riskcore.data.sources.sql import read_into
    else:
        from riskcore.data.sources.files import read_into

    conventions, watch = Conventions(source), Stopwatch()
    while True:
        with SampleBuffer() as buffer:
            reading = Reading(request, buffer)
            with _naming_the_sheet_setting(source):
                read_into(reading, conventions)
                if not (again := conventions.settle(reading)):
                    conventions.report(reading)
            if not again:
                names = first_few([each.name for each in reading.inputs], 3)
                logger.info("Read %s in %s; tags seen: %d", names, watch, len(reading.tags.all))
                yield reading
                return


@contextmanager
def read_month(source: Source, request: Request, store: SampleStore | None) -> Iterator[Reading]:
    """Read as `read` does, but take what `store` kept of last month in place of the older rows."""
    kept = store.last_month(source, request) if store else None
    with ExitStack() as stack:
        reading = None
        try:
            if kept:
                reading = stack.enter_context(read(source, replace(request, start=kept.cut)))
        except SignInError:
            raise
        except InputError:  # a few weeks may not show what a year does, such as the order of dates
            pass
        if not (kept and reading and kept.complete(reading)):
            stack.close()
            kept = None
            reading = stack.enter_context(read(source, request))
        if store:
            store.keep(source, reading)
        if kept:
            reading.notice(kept.notice)
        yield reading


@contextmanager
def _naming_the_sheet_setting(source: Source) -> Iterator[None]:
    """Add to an error in one sheet that the sheet may hold no samples at all."""
    try:
        yield
    except InputError as error:
        if source.sheet or ", sheet " not in error.place:
            raise
        fix = f"{error.fix} If the data is on another sheet: {setting('sheet', 'NAME')}"
        raise InputError(error.place, error.cause, fix) from None
