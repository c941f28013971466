"""Certificates that `openssl ts` refuses to sign with, so the timestamps are put together here."""

from datetime import UTC, datetime
from hashlib import sha256

import pytest
from asn1crypto import cms, tsp
from asn1crypto.x509 import Certificate
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from ledger.errors import CheckFailedError
from ledger.proofs.timestamps import check_timestamp

KEYS = {name: ec.generate_private_key(ec.SECP256R1()) for name in ("root", "middle", "signer")}
STAMPING = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.TIME_STAMPING])
SERVING = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
ISSUING = x509.BasicConstraints(ca=True, path_length=None)
ENCRYPTING = x509.KeyUsage(False, False, True, False, False, False, False, False, False)
UNKNOWN = x509.UnrecognizedExtension(x509.ObjectIdentifier("1.2.3.4"), b"\5\0")


def year(number):
    return datetime(number, 1, 1, tzinfo=UTC)


def certificate(subject, issuer, *extensions, critical=True, until=2012):
    builder = x509.CertificateBuilder(
        x509.Name.from_rfc4514_string(f"CN={issuer}"),
        x509.Name.from_rfc4514_string(f"CN={subject}"),
        KEYS[subject].public_key(),
        x509.random_serial_number(),
    )
    for extension in extensions:
        builder = builder.add_extension(extension, critical)
    return (
        builder.not_valid_before(year(2008)).not_valid_after(year(until)).sign(KEYS[issuer], hashes.SHA256())
    )


def check_stamp(signer, intermediates, trusted, time):
    sha = {"algorithm": "sha256"}
    imprint = {"hash_algorithm": sha, "hashed_message": sha256(b"data").digest()}
    statement = tsp.TSTInfo(
        {"version": "v1", "policy": "1.2.3", "message_imprint": imprint, "serial_number": 1, "gen_time": time}
    )
    enclosed = [Certificate.load(each.public_bytes(Encoding.DER)) for each in (signer, *intermediates)]
    attributes = cms.CMSAttributes(
        [
            {"type": "content_type", "values": ["tst_info"]},
            {"type": "message_digest", "values": [sha256(statement.dump()).digest()]},
        ]
    )
    signer_info = {
        "version": "v1",
        "sid": {
            "issuer_and_serial_number": {"issuer": enclosed[0].issuer, "serial_number": signer.serial_number}
        },
        "digest_algorithm": sha,
        "signed_attrs": attributes,
        "signature_algorithm": {"algorithm": "sha256_ecdsa"},
        "signature": KEYS["signer"].sign(attributes.dump(), ec.ECDSA(hashes.SHA256())),
    }
    content = {
        "version": "v3",
        "digest_algorithms": [sha],
        "encap_content_info": {"content_type": "tst_info", "content": statement},
        "certificates": enclosed,
        "signer_infos": [signer_info],
    }
    token = {"content_type": "signed_data", "content": content}
    response = tsp.TimeStampResp({"status": {"status": "granted"}, "time_stamp_token": token})
    return check_timestamp(response.dump(), b"data", trusted.public_bytes(Encoding.PEM))


ROOT = certificate("root", "root", ISSUING)
MIDDLE = certificate("middle", "root", ISSUING)
SIGNER = certificate("signer", "middle", STAMPING)


def test_a_chain_that_has_expired_since_still_vouches_for_its_time():
    for trusted in (ROOT, MIDDLE, SIGNER):
        assert check_stamp(SIGNER, [MIDDLE], trusted, year(2010)).time == year(2010)


@pytest.mark.parametrize("stamped", [2007, 2013])
def test_a_time_outside_the_certificates_validity_fails(stamped):
    with pytest.raises(CheckFailedError, match="not valid at"):
        check_stamp(SIGNER, [], SIGNER, year(stamped))


@pytest.mark.parametrize(
    "signer",
    [
        certificate("signer", "middle"),
        certificate("signer", "middle", SERVING),
        certificate("signer", "middle", STAMPING, critical=False),
        certificate("signer", "middle", x509.ExtendedKeyUsage([*STAMPING, *SERVING])),
        certificate("signer", "middle", STAMPING, ENCRYPTING),
        certificate("signer", "middle", STAMPING, UNKNOWN),
    ],
)
def test_a_certificate_must_be_for_timestamping_alone(signer):
    with pytest.raises(CheckFailedError, match=r"for timestamping|no valid chain"):
        check_stamp(signer, [MIDDLE], ROOT, year(2010))


@pytest.mark.parametrize(
    "middle",
    [
        certificate("middle", "root"),
        certificate("middle", "root", x509.BasicConstraints(ca=False, path_length=None)),
        certificate("middle", "root", ISSUING, until=2009),
        certificate("middle", "root", ISSUING, ENCRYPTING),
        certificate("middle", "root", ISSUING, SERVING),
        certificate("middle", "root", ISSUING, UNKNOWN),
        certificate("middle", "middle", ISSUING),
    ],
)
def test_an_issuer_that_may_not_issue_breaks_the_chain(middle):
    with pytest.raises(CheckFailedError, match="no valid chain"):
        check_stamp(SIGNER, [middle], ROOT, year(2010))
