import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from riskcore.archive import reviewing
from riskcore.archive.manifest import LedgerEntry, Review, ReviewEntry, digest
from riskcore.archive.reviewing import approve, withdraw
from riskcore.archive.site_ledger import COMPARED_MONTHS
from riskcore.archive.store import Archive, input_name
from riskcore.archive.verification import verify
from riskcore.errors import InputError, UnavailableError
from riskcore.pipeline.reproduce import reproduce
from riskcore.risk.change.attribution import TREND_MONTHS
from riskcore.storage import Folder
from tests.archive.reports import DAMAGE, add, certificate, der, faults, flip, pem, signer_for

MARCH, APPROVAL = "s/2025-03/r1", "s/2025-03/approval-r1-000005"
ISSUER, MANAGER = certificate("Test issuer"), certificate("Test manager")


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def in_force(root):
    return [entry.folder for entry in Archive(root).history("s").latest().values()]


def rewrite(root, folder, **changes):
    """Edit a review, and every hash that refers to it up to the ledger."""
    path = root / folder / "review.json"
    review = Review.parse(path.read_bytes(), "").model_copy(update=changes)
    path.write_bytes(review.to_bytes())
    stored = path.with_suffix(".json.p7s")
    if review.signer is None:
        stored.unlink(missing_ok=True)
    entry = ReviewEntry.of(
        review, review.to_bytes(), signature=review.signer and digest(stored.read_bytes())
    )
    (root / f"_ledger/s/{review.sequence:06d}.json").write_bytes(entry.to_bytes())


def test_an_approval_changes_no_file_and_holds_for_its_revision_only(archive):
    before = contents(archive)
    assert approve(str(archive / MARCH), " Ana\nLópez ", "Agreed").is_new
    assert not approve(str(archive / MARCH), "Ana López", "Agreed").is_new
    assert before.items() < contents(archive).items()
    newer = add(archive, "s", "2025-03")
    findings = verify(str(archive))
    (approval,) = findings.standing[MARCH].approvals
    assert (approval.review.by, approval.review.text) == ("Ana López", "Agreed")
    assert not findings.faults and findings.standing[newer].approvals == []
    assert any("unsigned approval" in text for text in findings.unchecked)
    with pytest.raises(InputError, match=f"superseded.*\n.*Approve {newer}"):
        approve(str(archive / MARCH), "Bo")


def test_any_file_of_a_review_is_missed_or_found_altered(archive, tmp_path):
    before, signer = contents(archive), signer_for(MANAGER, tmp_path)
    approve(str(archive / MARCH), "Ana", signer=signer)
    withdraw(str(archive / MARCH), "Wrong costs")
    added = contents(archive).keys() - before.keys()
    assert len(added) == 5
    for path in added:
        name, content = path.relative_to(archive).as_posix(), path.read_bytes()
        flip(path)
        assert ("altered", name) in faults(archive) & faults(archive / MARCH)
        path.unlink()
        assert ("missing", name) in faults(archive) & faults(archive / MARCH)
        assert MARCH not in in_force(archive)
        path.write_bytes(content)
    assert not faults(archive)


@pytest.mark.parametrize("follower", ["report", "review", "digest", "signature"])
def test_an_approval_rewritten_with_its_hashes_is_given_away(archive, tmp_path, follower):
    signer = signer_for(MANAGER, tmp_path) if follower == "signature" else None
    kept = approve(str(archive / MARCH), "Ana", signer=signer).entry.review
    if follower == "report":
        add(archive, "s", "2025-04")
    elif follower == "review":
        approve(str(archive / "s/2025-01/r1"), "Bo")
    expected = (kept,) if follower == "digest" else ()
    assert not faults(archive, expected=expected)
    rewrite(archive, APPROVAL, by="Someone else")
    assert faults(archive, expected=expected) and faults(archive / MARCH, expected=expected)


def test_a_signed_approval_names_its_signer_and_an_unsigned_one_is_no_fault(tmp_path):
    folder = tmp_path / "a" / add(tmp_path / "a", signer=signer_for(ISSUER, tmp_path))
    approve(str(folder), "Ana", signer=signer_for(MANAGER, tmp_path))
    approve(str(folder), "Bo")
    for trusted, vouched in (((ISSUER,), False), ((ISSUER, MANAGER), True)):
        findings = verify(str(folder), trusted=tuple(map(der, trusted)))
        signed, unsigned = findings.standing["s/2025-01/r1"].approvals
        assert (signed.signature.signer, signed.signature.trusted) == (
            "Common Name: Test manager",
            vouched,
        )
        assert not findings.faults and unsigned.signature is None


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_revision_cannot_be_approved_but_can_be_withdrawn(archive, damage):
    DAMAGE[damage](archive)
    before = contents(archive)
    assert faults(archive)
    with pytest.raises(UnavailableError, match="does not verify"):
        approve(str(archive / MARCH), "Ana")
    assert withdraw(str(archive / MARCH), "Disk fault").entry.damage
    assert not withdraw(str(archive / MARCH), "Disk fault").is_new
    assert before.items() < contents(archive).items() and MARCH not in in_force(archive)
    assert add(archive, "s", "2025-04") and not faults(archive / MARCH)
    findings = verify(str(archive))
    assert not findings.faults and any("Disk fault" in note for note in findings.notes)


def test_a_withdrawal_excuses_neither_later_damage_nor_an_input_that_others_need(archive):
    shared = input_name(digest(b"history of s"))
    flip(archive / shared)
    withdraw(str(archive / "s/2025-01/r1"), "Wrong costs")
    assert faults(archive) == {("altered", shared)}
    flip(archive / shared)
    shutil.rmtree(archive / "s/2025-01/r1")
    assert faults(archive) == {("missing", "s/2025-01/r1")}
    assert withdraw(str(archive / "s/2025-01/r1"), "Lost as well").is_new and not faults(archive)


def test_withdrawing_a_revision_restores_the_one_before_and_flags_what_used_it(archive):
    add(archive, "s", "2025-01", loss=9.0)
    april = add(archive, "s", "2025-04")
    outdated = lambda: {f for f, s in verify(str(archive)).standing.items() if s.changed_months}  # noqa: E731
    assert outdated() == {"s/2025-02/r2", MARCH}
    withdraw(str(archive / "s/2025-01/r2"), "A trial")
    assert in_force(archive)[0] == "s/2025-01/r1" and outdated() == {april}
    add(archive, "s", "2025-04")
    assert outdated() == set() and COMPARED_MONTHS == TREND_MONTHS - 1


def test_a_signed_site_needs_the_issuers_signature_on_a_withdrawal(tmp_path):
    root, trusted = tmp_path / "a", (der(ISSUER),)
    folder = add(root, signer=signer_for(ISSUER, tmp_path))
    with pytest.raises(InputError, match="withdrawal is signed too"):
        withdraw(str(root / folder), "Awkward")
    with pytest.raises(InputError, match="not by Common Name: Test manager"):
        withdraw(str(root / folder), "Awkward", signer=signer_for(MANAGER, tmp_path))
    namesake = signer_for(certificate("Test issuer"), tmp_path)
    recorded = withdraw(str(root / folder), "Awkward", signer=namesake).entry.folder
    assert faults(root, trusted=trusted) == {("untrusted", f"{recorded}/review.json")}
    rewrite(root, recorded, signer=None)
    assert faults(root) == {("untrusted", f"{recorded}/review.json")}
    assert in_force(root) == [folder] and verify(str(root)).standing[folder].in_force
    withdraw(str(root / folder), "Wrong costs", signer=signer_for(ISSUER, tmp_path))
    assert not faults(root, trusted=trusted) and in_force(root) == []


def test_a_ledger_edited_to_look_unsigned_does_not_verify(tmp_path):
    add(tmp_path / "a", signer=signer_for(ISSUER, tmp_path))
    path = tmp_path / "a/_ledger/s/000001.json"
    entry = LedgerEntry.parse(path.read_bytes(), "")
    path.write_bytes(entry.model_copy(update={"signature": None}).to_bytes())
    assert faults(tmp_path / "a") == {("altered", "_ledger/s/000001.json")}


def test_copies_show_their_reviews_or_the_archives(archive, tmp_path):
    approve(str(archive / MARCH), "Ana")
    withdraw(str(archive / MARCH), "Wrong costs")
    site = shutil.copytree(archive / "s", tmp_path / "copy")
    pdf = shutil.copy(archive / MARCH / "report.pdf", tmp_path)
    for path, original in ((site, None), (site / "2025-03", None), (pdf, str(archive))):
        findings = verify(str(path), archive=original)
        assert not findings.faults and len(findings.standing[MARCH].approvals) == 1
        assert any("Wrong costs" in note for note in findings.notes)


def test_reviews_and_reports_made_at_once_all_join_the_chain(location):
    folder = f"{location}/{add(location)}"
    with ThreadPoolExecutor(3) as pool:
        work = [pool.submit(approve, folder, name) for name in ("Ana", "Bo")]
        work.append(pool.submit(add, location, "s", "2025-02"))
    assert all(each.result() for each in work)
    findings = verify(location)
    assert not findings.faults and (len(findings.reports), len(findings.reviews)) == (2, 2)


def test_a_withdrawal_cut_short_after_its_entry_holds_and_is_finished(archive, monkeypatch):
    def fail(*arguments, **options):
        raise OSError("power cut")

    with monkeypatch.context() as patch, pytest.raises(UnavailableError, match="may have been"):
        patch.setattr(Folder, "move", fail)
        withdraw(str(archive / MARCH), "Wrong costs")
    assert not faults(archive) and MARCH not in in_force(archive)
    assert not withdraw(str(archive / MARCH), "Wrong costs").is_new
    assert (archive / "s/2025-03/withdrawal-r1-000005/review.json").is_file()


@pytest.mark.parametrize(
    ("folder", "name", "cause"),
    [
        ("s/2025-03", "Ana", "not a report's folder"),
        ("s/2025-03/r7", "Ana", "not in the archive's ledger"),
        (MARCH, " ", "is empty"),
        (MARCH, "Ana\x1b[2J", "control code"),
        (MARCH, "A" * (reviewing.MAX_NAME_CHARACTERS + 1), "201 characters"),
    ],
)
def test_bad_input_records_nothing(archive, folder, name, cause):
    before = contents(archive)
    with pytest.raises(InputError, match=cause):
        approve(str(archive / folder), name)
    assert contents(archive) == before


def test_the_commands_say_who_approved_and_what_was_withdrawn(
    riskcore, archive, tmp_path, monkeypatch
):
    (tmp_path / "ana.pem").write_bytes(pem(*MANAGER, password=b"hunter2"))
    signed = ["approve", archive / MARCH, "--by", "Ana", "--certificate", tmp_path / "ana.pem"]
    done = riskcore(*signed)
    assert done.returncode == 2 and "RISKCORE_KEY_PASSWORD" in done.stderr
    monkeypatch.setenv("RISKCORE_KEY_PASSWORD", "hunter2")
    riskcore(*signed, check=True)
    done = riskcore("withdraw", archive / "s/2025-01/r1", "--reason", "Wrong costs", check=True)
    assert "no report in force" in done.stdout and "2025-02 and 2025-03" in done.stdout
    said = riskcore("verify", archive / "s", check=True).stdout
    assert said.startswith("Verified: 4 reports, 1 of them withdrawn\n")
    for text in (f"{MARCH} was approved by Ana on", "nobody has approved s/2025-02/r2\n"):
        assert text in said
    assert "(not signed): Wrong costs" in said and "signed by Common Name: Test manager" in said


def test_the_reviews_of_format_2_keep_their_meaning_and_its_reports_reproduce(tmp_path):
    zipfile.ZipFile(Path(__file__).parent / "formats/format-2.zip").extractall(tmp_path)
    findings = verify(str(tmp_path))
    february, march = findings.standing["s/2025-02/r1"], findings.standing[MARCH]
    (withdrawal,), (approval,) = february.withdrawals, march.approvals
    assert not findings.faults and in_force(tmp_path) == [MARCH]
    assert withdrawal.signature and approval.signature
    assert withdrawal.review.format == approval.review.format == 2
    outcome = reproduce(str(tmp_path / MARCH))
    assert outcome.agrees and outcome.result.expected_loss > 0
    flip(tmp_path / approval.review.folder / "review.json")
    assert faults(tmp_path)


@pytest.mark.parametrize("fixture", ["format-1", "format-2"])
def test_an_archive_of_each_format_is_extended_in_place(tmp_path, fixture):
    zipfile.ZipFile(Path(__file__).parent / f"formats/{fixture}.zip").extractall(tmp_path)
    before, findings = contents(tmp_path), verify(str(tmp_path))
    kinds = [Path(name).name.partition("-")[0] for name in sorted(findings.reviews)]
    assert not findings.faults and len(findings.reports) == 2
    assert sorted(kinds) == (["approval", "withdrawal"] if fixture == "format-2" else [])
    for number, entry in Archive(tmp_path).history("s").by_sequence.items():
        assert entry.to_bytes() == before[tmp_path / f"_ledger/s/{number:06d}.json"]
    approve(str(tmp_path / in_force(tmp_path)[-1]), "Ana")
    add(tmp_path, "s", "2025-04")
    assert not faults(tmp_path) and before.items() < contents(tmp_path).items()
