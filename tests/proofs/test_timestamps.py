import asyncio
import threading
from datetime import UTC, datetime
from hashlib import sha256

import pytest
from asn1crypto import parser, tsp
from asn1crypto.pem import armor

from commands.evidence.destination import Destination
from ledger.errors import CheckFailedError, LedgerError
from ledger.proofs import timestamps
from ledger.proofs.timestamps import check_timestamp, request_timestamp
from tests.support.authority import NAME, timestamp_authority
from tests.support.postgres import free_port
from tests.support.shared import real

DATA = b"a signed checkpoint\n"


@pytest.fixture(scope="module")
def authority():
    with timestamp_authority() as running:
        yield running


@pytest.fixture(scope="module")
def pem(authority):
    return authority.certificate.read_bytes()


@pytest.fixture(scope="module")
def response(authority, pem):
    return request_timestamp(DATA, authority.url, pem)


def openssl_response(authority, *options):
    (authority.folder / "data").write_bytes(DATA)
    return authority.reply(authority.openssl("ts", "-query", "-data", "data", *options))


@pytest.mark.parametrize(("key", "certificate_hash"), [("rsa", "sha1"), ("ecdsa", "sha256")])
def test_a_timestamp_holds_against_the_authoritys_certificate_or_its_root(key, certificate_hash):
    with timestamp_authority(key, certificate_hash) as authority:
        before = datetime.now(UTC).replace(microsecond=0)
        response = request_timestamp(DATA, authority.url, authority.certificate.read_bytes())
        assert authority.last_headers["Content-Type"] == "application/timestamp-query"
        for certificate in (authority.certificate, authority.root_certificate):
            stamp = check_timestamp(response, DATA, certificate.read_bytes())
            assert stamp.authority == NAME
            assert before <= stamp.time <= datetime.now(UTC)
        with pytest.raises(CheckFailedError, match="signature does not match"):
            check_timestamp(response[:-1] + bytes([response[-1] ^ 1]), DATA, certificate.read_bytes())


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("digicert-2025-rsa.tsr", "CN=DigiCert SHA256 RSA4096 Timestamp Responder 2025 1,"),
        # The underscores lie in a type of string that does not allow them.
        ("digicert-2025-ecdsa.tsr", "CN=ECC256_SHA256_Timestamp_Responder_Adobe_NOV_2024,"),
    ],
)
def test_a_real_tokens_signature_and_chain_hold(file, name, pem):
    """The stamped data is not at hand. It is checked last, so only that may fail."""
    response = real(f"timestamps/{file}").read_bytes()
    enclosed = tsp.TimeStampResp.load(response)["time_stamp_token"]["content"]["certificates"]
    for certificate in enclosed:
        trusted = armor("CERTIFICATE", certificate.dump())
        with pytest.raises(CheckFailedError, match=f"issued for other data, by {name}.* at 2025-"):
            check_timestamp(response, DATA, trusted)
    with pytest.raises(CheckFailedError, match="signature does not match"):
        check_timestamp(response[:-1] + bytes([response[-1] ^ 1]), DATA, trusted)
    with pytest.raises(CheckFailedError, match="no valid chain"):
        check_timestamp(response, DATA, pem)


def test_a_timestamp_is_checked_inside_a_notebooks_event_loop(response, pem):
    async def cell():
        return check_timestamp(response, DATA, pem)

    assert asyncio.run(cell()).authority == NAME


def test_an_rsa_pss_signature_holds():
    with timestamp_authority("rsa") as authority:
        response = tsp.TimeStampResp.load(
            request_timestamp(DATA, authority.url, authority.certificate.read_bytes())
        )
        statement = response["time_stamp_token"]["content"]["encap_content_info"]["content"]
        (authority.folder / "statement").write_bytes(bytes(statement))
        token = authority.openssl(
            *("cms", "-sign", "-cades", "-binary", "-nodetach", "-in", "statement", "-outform", "DER"),
            *("-econtent_type", "id-smime-ct-TSTInfo", "-signer", "authority.pem", "-inkey", "authority.key"),
            *("-keyopt", "rsa_padding_mode:pss"),
        )
        resigned = parser.emit(0, 1, 16, response["status"].dump() + token)  # A SEQUENCE.
        assert check_timestamp(resigned, DATA, authority.certificate.read_bytes()).authority == NAME


def test_openssl_accepts_our_request_and_the_response_that_we_keep(authority, response):
    (authority.folder / "kept.tsr").write_bytes(response)
    verdict = authority.openssl(
        "ts", "-verify", "-digest", sha256(DATA).hexdigest(), "-in", "kept.tsr", "-CAfile", "root.pem"
    )
    assert b"Verification: OK" in verdict


def test_a_response_without_certificates_holds_against_the_authoritys_own(authority, pem):
    response = openssl_response(authority, "-sha512")
    assert check_timestamp(response, DATA, pem).authority == NAME
    with pytest.raises(CheckFailedError, match="neither in it nor the given one"):
        check_timestamp(response, DATA, authority.root_certificate.read_bytes())


def test_a_sha1_imprint_is_refused(authority, pem):
    with pytest.raises(CheckFailedError, match="sha1"):
        check_timestamp(openssl_response(authority, "-sha1", "-cert"), DATA, pem)


def test_changed_data_fails(response, pem):
    with pytest.raises(CheckFailedError, match="other data"):
        check_timestamp(response, DATA + b" ", pem)


def test_a_wrong_certificate_fails_though_it_has_the_same_name(authority, response):
    with timestamp_authority() as other:
        for certificate in (other.certificate, other.root_certificate):
            with pytest.raises(CheckFailedError, match="no valid chain"):
                check_timestamp(response, DATA, certificate.read_bytes())
        with pytest.raises(CheckFailedError, match="no valid chain"):
            request_timestamp(DATA, authority.url, other.certificate.read_bytes())


@pytest.mark.filterwarnings("ignore")
def test_a_changed_byte_fails_unless_it_lies_in_the_unsigned_wrapping(authority, response):
    root = authority.root_certificate.read_bytes()
    signed_data = tsp.TimeStampResp.load(response)["time_stamp_token"]["content"]
    signer = signed_data["signer_infos"][0]
    signed = set()
    for part in (signed_data["encap_content_info"]["content"], signer["signed_attrs"], signer["signature"]):
        start = response.index(part.contents)
        signed.update(range(start, start + len(part.contents)))
    original = check_timestamp(response, DATA, root)

    for at in range(0, len(response), 3):
        changed = response[:at] + bytes([response[at] ^ 1 << at % 8]) + response[at + 1 :]
        try:
            stamp = check_timestamp(changed, DATA, root)
        except CheckFailedError:
            continue
        assert at not in signed
        assert stamp == original


def test_a_cut_or_padded_response_fails(response, pem):
    for damaged in (b"", b"<html>", response[:-1], response[:40], response + b"\0"):
        with pytest.raises(CheckFailedError, match="damaged"):
            check_timestamp(damaged, DATA, pem)


def test_a_replayed_response_is_refused(authority, response, pem, monkeypatch):
    monkeypatch.setattr(authority, "answer", lambda _: (200, response))
    with pytest.raises(CheckFailedError, match="nonce"):
        request_timestamp(DATA, authority.url, pem)


def test_the_authoritys_refusal_is_passed_on(authority, pem):
    with pytest.raises(CheckFailedError, match=r"gave no timestamp.*not supported"):
        check_timestamp(openssl_response(authority, "-sha384"), DATA, pem)


@pytest.mark.parametrize(
    ("status", "size", "message"),
    [(503, 0, "status 503"), (302, 0, "status 302"), (200, 2 << 20, "far more")],
)
def test_an_error_a_redirect_or_a_flood_is_reported(authority, pem, monkeypatch, status, size, message):
    monkeypatch.setattr(authority, "answer", lambda _: (status, bytes(size)))
    with pytest.raises(LedgerError, match=message):
        request_timestamp(DATA, authority.url, pem)


def test_a_silent_authority_is_given_up_on(authority, pem, monkeypatch):
    given_up = threading.Event()
    monkeypatch.setattr(authority, "answer", lambda _: (given_up.wait(), (503, b""))[1])
    monkeypatch.setattr(timestamps, "TIMEOUT_SECONDS", 0.05)
    try:
        with pytest.raises(LedgerError, match="timed out"):
            request_timestamp(DATA, authority.url, pem)
    finally:
        given_up.set()


def test_a_login_in_the_url_is_sent_but_never_shown(authority, pem):
    request_timestamp(DATA, authority.url.replace("//", "//Aladdin:open%20sesame@"), pem)
    assert authority.last_headers["Authorization"] == "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="  # RFC 7617
    with pytest.raises(LedgerError, match="did not answer") as caught:
        request_timestamp(DATA, f"http://Aladdin:sesame@127.0.0.1:{free_port()}/", pem)
    assert "sesame" not in str(caught.value)


def test_only_http_urls_and_pem_certificates_are_taken(authority, pem):
    for url in ("", "127.0.0.1", authority.certificate.as_uri(), "http://", "http://[", "http://127.0.0.1:x"):
        with pytest.raises(LedgerError, match="http:// or https://"):
            request_timestamp(DATA, url, pem)
    with pytest.raises(LedgerError, match="PEM"):
        request_timestamp(DATA, authority.url, b"not a certificate")


def test_a_timestamp_is_not_overwritten(response, tmp_path):
    (file := tmp_path / "a.html").write_bytes(response)
    with pytest.raises(LedgerError, match="is a timestamp"):
        Destination(file)
