import base64
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import tenacity

from riskcore import data
from riskcore.errors import InputError, UnavailableError
from riskcore.period import Period
from riskcore.pipeline.source_data import read_source
from tests.data.exports import unit
from tests.data.piserver import ACCOUNT, ATTRIBUTE, Archive, serving
from tests.data.servers import kerberos_realm

TIMES = pd.date_range("2025-03-01", periods=60, freq="h")


def item(time, value, **flags):
    stamp = f"{pd.Timestamp(time):%Y-%m-%dT%H:%M:%S}.0000001Z"
    return {"Timestamp": stamp, "Value": value, "Good": True, "Questionable": False} | flags


def state(name, system=False):
    return {"Name": name, "Value": 7, "IsSystem": system}


@pytest.fixture
def archive(monkeypatch):
    monkeypatch.setenv("PI_PASSWORD", ACCOUNT[1])
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    return Archive(
        {
            "U1.TI101": [item(time, 100 + n / 8) for n, time in enumerate(TIMES)],
            "U1.PUMP": [item(TIMES[0], state("Running")), item(TIMES[50], state("Stopped"))],
            "U1.SPARE": [],
            "U2.TI201": [item(TIMES[0], 1)],
        }
    )


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The pauses between attempts, which are noted instead of slept."""
    noted, retrying = [], tenacity.Retrying
    monkeypatch.setattr(tenacity, "Retrying", lambda **how: retrying(sleep=noted.append, **how))
    return noted


def site(folder, url, keys="", tag="u1.ti101", more=""):
    account = "username: reader, password: '${PI_PASSWORD}'"
    source = f"source: {{pi: {{url: '{url}', server: PI1, {account}, {keys}}}}}\n"
    return unit(folder, f"{source}variables: {{t: {{tag: {tag}, high: 200, key: true}}}}\n{more}")


def pulled(folder, archive, *settings, month="2025-03", **more):
    with serving(archive) as url:
        return data.pull(site(folder, url, *settings, **more), Period.parse(month))


def values(found):
    return list(found.samples["t"]["value"])


EXPECTED = [100 + n / 8 for n in range(60)]


@pytest.mark.parametrize(("asked", "most"), [(2, 1000), (7, 1000), (60, 1000), (1000, 9)])
def test_paging_gets_every_value_once(tmp_path, archive, asked, most):
    archive.most = most
    found = pulled(tmp_path, archive, f"page_size: {asked}")
    assert (values(found), found.quality.repeated_timestamps) == (EXPECTED, 0)


def test_more_values_at_one_time_than_fit_a_page(tmp_path, archive):
    archive.points["U1.TI101"][5:5] = [item(TIMES[5], n) for n in range(9)]
    found = pulled(tmp_path, archive, "page_size: 4")
    assert values(found) == [*EXPECTED[:5], *range(9), *EXPECTED[5:]]


def test_states_flags_and_empty_points(tmp_path, archive):
    archive.points["U1.TI101"][1:4] = [
        item(TIMES[1], state("I/O Timeout", system=True), Good=False),
        item(TIMES[2], 500, Questionable=True),
        item(TIMES[3], 500, Good=False),
    ]
    more = "other_tags: [U1.SPARE]\nrunning: {tag: U1.PUMP, states: Running}"
    found = pulled(tmp_path, archive, more=more)
    assert values(found) == [EXPECTED[0], *EXPECTED[4:50]]
    assert list(found.quality.tags[0].reasons) == [
        "I/O Timeout",
        "quality: bad",
        "quality: questionable",
    ]
    assert found.mean["U1.SPARE"].isna().all()


def edits(found):
    return {each.level: each.text for each in found.quality.notices if each.code == "substituted"}


def test_substituted_values_are_counted_and_warned_of_for_a_key_variable(tmp_path, archive):
    archive.points["U2.TI201"][0]["Substituted"] = True
    found = edits(pulled(tmp_path, archive, more="other_tags: [U2.TI201]"))
    assert list(found) == ["note"]
    assert "1 of U2.TI201" in found["note"]
    for each in archive.points["U1.TI101"][3:8]:
        each["Substituted"] = True
    found = pulled(tmp_path, archive, "page_size: 4")
    assert values(found) == EXPECTED
    assert "substituted" in {each.code for each in found.quality.notices}
    assert "5 since 1 Mar 2025, 5 of them this month" in edits(found)["warning"]


def test_an_edit_before_the_models_history_is_warned_of(tmp_path, archive):
    old = pd.date_range("2023-02-10", periods=3, freq="h")
    archive.points["U1.TI101"][:0] = [item(time, 99, Substituted=True) for time in old]
    with serving(archive) as url:
        read = read_source(site(tmp_path, url), Period.parse("2025-03"))
    assert "3 since 10 Feb 2023, 0 of them this month" in edits(read.data)["warning"]


def test_all_other_tags_means_those_of_the_filter(tmp_path, archive):
    archive.points["U1.LAST"] = [item(TIMES[0], 1)]
    found = pulled(tmp_path, archive, "tag_filter: U1.*", more="other_tags: all")
    assert list(found.mean) == ["t", "U1.PUMP", "U1.LAST"]
    assert found.states == {"U1.PUMP": ["Stopped", "Running"]}
    with pytest.raises(InputError, match="tag_filter"):
        pulled(tmp_path, archive, more="other_tags: all")


def test_passing_faults_are_retried_with_growing_pauses(tmp_path, archive, waits):
    broken_off = {"Items": [item(TIMES[0], 1)], "WebException": {"StatusCode": 502}}
    archive.faults = [503, 429, "silence", b'{"Items": [', broken_off]
    assert values(pulled(tmp_path, archive, "timeout: 2s, retries: 5")) == EXPECTED
    assert waits == [1, 2, 4, 8, 16]


def test_a_lasting_fault_is_unavailable_and_shows_no_secret(tmp_path, archive):
    archive.faults = [502] * 9
    with pytest.raises(UnavailableError, match="3 attempts") as caught:
        pulled(tmp_path, archive, "retries: 2")
    assert (archive.requests, ACCOUNT[1] in str(caught.value)) == (3, False)


def test_bad_settings_are_not_retried(tmp_path, archive, monkeypatch, waits):
    with pytest.raises(InputError, match=r"Did you mean 'U1\.TI101'"):
        pulled(tmp_path, archive, tag="U1.TI011")
    with pytest.raises(InputError, match="--period 2025-03"):
        pulled(tmp_path, archive, month="2027-01")
    monkeypatch.setenv("PI_PASSWORD", "wrong")
    with pytest.raises(InputError, match="refused the account"):
        pulled(tmp_path, archive)
    assert waits == []


def test_check_reads_only_the_ends(tmp_path, archive):
    with serving(archive) as url:
        said = data.check(site(tmp_path, url), "UTC")
    assert ("2025-03-01 00:00 to 2025-03-03 11:00" in said[0], archive.requests) == (True, 2)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_the_certificate_is_checked(tmp_path, archive):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-keyout key.pem -out ca.pem -subj /CN=pi -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    with serving(archive, (tmp_path / "ca.pem", tmp_path / "key.pem")) as url:
        with pytest.raises(InputError, match="ca_file"):
            data.pull(site(tmp_path, url), Period(2025, 3))
        assert (
            values(data.pull(site(tmp_path, url, "ca_file: ca.pem"), Period(2025, 3))) == EXPECTED
        )


@pytest.mark.parametrize("name", ["Out of Service", "Unit Down", "Failed", "Error", "Stop 1001"])
def test_a_good_state_is_a_state_whatever_its_name(tmp_path, archive, name):
    running = "running: {tag: U1.PUMP, states: [Running]}"
    archive.points["U1.PUMP"][1:] = [
        item(TIMES[50], state(name)),
        item(TIMES[55], state("Running")),
    ]
    assert pulled(tmp_path, archive, more=running).windows["excluded"].sum() == 5 * 3600
    archive.points["U1.PUMP"][1] = item(TIMES[50], state(name, system=True), Good=False)
    assert pulled(tmp_path, archive, more=running).windows["excluded"].sum() == 0


@pytest.mark.parametrize(("compmax", "silent_hours", "gap"), [(3600, 3, True), (86400, 20, False)])
def test_a_value_holds_for_the_points_compmax(tmp_path, archive, compmax, silent_hours, gap):
    archive.attributes["U1.TI101"] = {"compmax": compmax}
    del archive.points["U1.TI101"][11 : 10 + silent_hours]
    covered = pulled(tmp_path, archive).windows["covered"][:"2025-03-03 10:30"].sum() / 3600
    assert covered == 59 - gap * (silent_hours - 1)


@pytest.mark.parametrize(("step", "crossing"), [(1, "04:00"), (0, "02:01")])
def test_a_point_without_step_runs_straight_between_its_values(tmp_path, archive, step, crossing):
    archive.attributes["U1.TI101"] = {"step": step}
    archive.points["U1.TI101"] = [item(TIMES[0], 100), item(TIMES[4], 300), item(TIMES[5], 300)]
    found = pulled(tmp_path, archive)
    assert f"{(found.samples['t']['value'] > 200).idxmax():%H:%M}" == crossing
    assert found.mean["t"].iloc[:8].mean() == pytest.approx(100 if step else 200, abs=0.5)
    assert found.quality.tags[0].good == 3


def test_an_af_attribute_is_read_by_its_path(tmp_path, archive):
    assert values(pulled(tmp_path, archive, tag=ATTRIBUTE)) == EXPECTED
    for path in ("Heater|Outlet", ATTRIBUTE + "2"):
        with pytest.raises(InputError, match="path of an AF attribute"):
            pulled(tmp_path, archive, tag=path)


def test_a_tag_filter_that_matches_nothing_is_warned_of(tmp_path, archive):
    found = pulled(tmp_path, archive, "tag_filter: U9.*", more="other_tags: all")
    assert "filter_matches_nothing" in [notice.code for notice in found.quality.notices]


def test_a_server_that_wants_kerberos_does_not_blame_the_password(tmp_path, archive):
    archive.schemes = ["Negotiate"]
    with pytest.raises(InputError, match="kerberos: true") as caught:
        pulled(tmp_path, archive)
    assert "password" not in caught.value.cause + caught.value.fix


def pulled_by_kerberos(folder, archive):
    archive.schemes = ["Negotiate"]
    with serving(archive) as url:
        address = url.replace("127.0.0.1", "localhost")
        text = f"source: {{pi: {{url: '{address}', server: PI1, kerberos: true}}}}\n"
        text += "variables: {t: {tag: U1.TI101, high: 200, key: true}}"
        return data.pull(unit(folder, text), Period.parse("2025-03"))


def test_kerberos_without_its_extra_names_the_extra(tmp_path, archive, monkeypatch):
    monkeypatch.setitem(sys.modules, "spnego", None)
    with pytest.raises(InputError, match="extra 'kerberos'"):
        pulled_by_kerberos(tmp_path, archive)


def test_kerberos_signs_in_with_a_real_ticket(tmp_path, archive, monkeypatch):
    pytest.importorskip("spnego", reason="needs the extra 'kerberos'")
    gssapi = pytest.importorskip("gssapi")

    def accepts(token):
        context = gssapi.SecurityContext(usage="accept")
        context.step(base64.b64decode(token))
        return str(context.initiator_name) == "reader@PLANT.TEST"

    archive.accepts_ticket = accepts
    monkeypatch.setenv("NO_PROXY", "localhost")
    with kerberos_realm(tmp_path, monkeypatch) as get_ticket:
        with pytest.raises(InputError, match="kinit"):
            pulled_by_kerberos(tmp_path, archive)
        get_ticket()
        assert values(pulled_by_kerberos(tmp_path, archive)) == EXPECTED
