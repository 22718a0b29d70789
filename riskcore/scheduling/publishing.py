"""Publishes the months that a run has assessed for a site, in order, and keeps each outcome."""

import hashlib
import logging
from dataclasses import dataclass

from riskcore._text import listed
from riskcore.archive.store import Archive
from riskcore.errors import UnavailableError
from riskcore.notify.messages import Message, Receipt, about_report, about_warning, report_receipt
from riskcore.pipeline.publishing import Draft, draft_report, issue
from riskcore.scheduling.catch_up import late_data_matters, lost_data
from riskcore.scheduling.credentials import LookUp, credentials
from riskcore.scheduling.jobs import OpenedJob, open_month
from riskcore.scheduling.map_limit import SETTING
from riskcore.storage import open_storage, translate_storage_errors

logger = logging.getLogger(__name__)

_RECEIPT = "run/receipt"
_ERROR = "run/error"
_UNREVISED = "run/unrevised"
_UNEXPLAINED = (
    f"See the logs of the run's tasks. If 'list_units' failed, the API server's {SETTING} is lower "
    "than the workers'."
)
_REMARKS = {
    "due": [],
    "missed": ["This report is late: no earlier run published it."],
    "late data": ["Data for this month arrived after its report was issued."],
}


@dataclass(frozen=True)
class MonthOutcome:
    """The notices of one month of a run, and its fault if it has one."""

    messages: list[Message]
    fault: str | None = None
    """What fails the run. An earlier month's trouble is a warning, since it is tried again."""


def is_last(opened: OpenedJob, unit_id: str) -> bool:
    """Tell whether this unit is the one to publish, which it claims by an atomic write.

    Two units may finish together. The claim is on this set of results, so a unit that is put right
    by hand makes a new one.
    """
    job, name = opened.job, f"{opened.job.period}/{unit_id}"
    opened.finished.write(name, {"assessed": bytes([job.has_result(unit_id)])})
    finished = opened.finished.read("")
    finished = {key: value for key, value in finished.items() if key.endswith("/assessed")}
    if len(finished) < sum(month.units for month in opened.months):
        return False
    claim = f"run/claims/{hashlib.sha256(repr(sorted(finished.items())).encode()).hexdigest()}"
    storage = open_storage(opened.months[-1].work, durable=False)
    with translate_storage_errors(storage, "cannot be written"):
        return storage.create(claim, name.encode()) or storage.read(claim) == name.encode()


def publish_months(opened: OpenedJob, archive: str, look_up: LookUp) -> Receipt | None:
    """Publish the site's months, oldest first. Returns the last receipt, which holds the others."""
    receipts = []
    for month in opened.months:
        each = open_month(month.work, month.period)
        try:
            with credentials(each.record.text, look_up):
                receipt = _publish(each, archive)
        except Exception as error:
            each.job.work.put(_ERROR, str(error) or repr(error))
            if each.record.purpose == "due":
                raise
            logger.warning("%s: nothing was published. %s", each.job, error)
        else:
            each.job.work.remove(_ERROR)
            receipts += [receipt] if receipt else []
    if len(receipts) > 1:
        receipts[-1]["earlier"] = receipts[:-1]
    return receipts[-1] if receipts else None


def _publish(opened: OpenedJob, archive: str) -> Receipt | None:
    job = opened.job
    draft = draft_report(job, archive)
    if not _is_wanted(opened, draft, archive):
        logger.info("%s: no data that matters has arrived; its report stands", job)
        job.work.put(_UNREVISED, True)
        return None
    published = issue(job, draft, archive)
    remarks = [*_REMARKS[opened.record.purpose], *published.remarks]
    receipt = report_receipt(published.result, published.folder, published.superseded, remarks)
    errors = {key: str(failure.error()) for key, failure in published.failures.items()}
    job.work.put(_RECEIPT, {**receipt} | {"errors": errors})
    return receipt


def _is_wanted(opened: OpenedJob, draft: Draft, archive: str) -> bool:
    """Tell whether to publish. A second look must add data that matters, and lose none."""
    if (issued := opened.record.issued) is None:
        return True
    if lost := lost_data(issued, draft.result):
        causes = [str(draft.failures[key].error()) for key in lost if key in draft.failures]
        cause = f"The sources now give less data for {listed(lost)} than the report has."
        raise UnavailableError("\n".join([cause, *causes]))
    store = Archive(archive)
    with translate_storage_errors(store.storage, "cannot be read"):
        ledger = store.history(opened.job.site.id)
    was_withdrawn = any(ledger.withdrawals(entry) for entry in ledger.revisions(issued.period)[-1:])
    return late_data_matters(issued, draft.result) and not was_withdrawn


def outcome_of(opened: OpenedJob) -> MonthOutcome:
    """Read from a month's workspace whether it was published, and what went wrong."""
    job, purpose = opened.job, opened.record.purpose
    error, receipt = job.work.get(_ERROR), job.work.get(_RECEIPT)
    errors = receipt.pop("errors") if receipt else {}
    messages = about_report(receipt) if receipt else []  # in case the task that sends them failed
    if error or not (receipt or job.work.exists(_UNREVISED)):
        trouble = "No report was published.\n" + (error or _UNEXPLAINED)
    elif errors:
        lines = [f"Unit {key} was not assessed. {text}" for key, text in errors.items()]
        trouble = "\n".join(["The report is incomplete.", *lines])
    else:
        return MonthOutcome(messages)
    if purpose == "due":
        return MonthOutcome(messages, trouble)
    what = "was missed" if purpose == "missed" else "could not be completed with late data"
    warning = about_warning(job.site.id, f"{job.site.id}, {job.period} {what}", trouble)
    return MonthOutcome([*messages, warning])
