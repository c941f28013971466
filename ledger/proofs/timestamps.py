"""RFC 3161 timestamps: an outside authority's signed word that some bytes existed at a time.

pyHanko checks the signature and the chain, offline: revocation is not looked up. Values typed `Any` are
asn1crypto's structures.
"""

import asyncio
import hashlib
import logging
import secrets
import time
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from http.client import HTTPException
from typing import Any, ClassVar
from urllib.error import URLError
from urllib.parse import unquote, urlsplit
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

from asn1crypto import cms, core, pem, tsp, x509  # type: ignore[import-untyped]
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.x509 import Name, NameAttribute, ObjectIdentifier, RelativeDistinguishedName
from msgspec import Struct

from ledger.errors import CheckFailedError, LedgerError
from ledger.proofs.notes import to_base64

# pyHanko imports DSA, which draws a warning that no user can act on.
with warnings.catch_warnings(action="ignore"):
    from pyhanko.sign.ades.report import AdESIndeterminate
    from pyhanko.sign.general import CMSExtractionError
    from pyhanko.sign.validation.errors import SignatureValidationError
    from pyhanko.sign.validation.generic_cms import validate_tst_signed_data
    from pyhanko_certvalidator import ValidationContext

_MAX_CERTIFICATES = 32

for _library in ("pyhanko", "pyhanko_certvalidator"):  # Or Python would print their findings as tracebacks.
    logging.getLogger(_library).addHandler(logging.NullHandler())

_HASHES = ("sha256", "sha384", "sha512")
# The libraries parse lazily, so damaged bytes surface at any access, as any of these.
_UNREADABLE = (
    ArithmeticError,
    AttributeError,
    LookupError,
    NotImplementedError,
    RecursionError,
    TypeError,
    ValueError,
    UnsupportedAlgorithm,
)
TIMEOUT_SECONDS = 30.0
MAX_REPLY_BYTES = 1 << 20


class Timestamp(Struct, frozen=True):
    """A timestamp that has been checked.

    `time` is in UTC. `authority` is the subject of the certificate that signed.
    """

    time: datetime
    authority: str


class _Response(core.Sequence):  # type: ignore[misc]
    """An authority's response. asn1crypto's own TimeStampResp demands a token, which a refusal lacks."""

    _fields: ClassVar = [("status", tsp.PKIStatusInfo), ("token", cms.ContentInfo, {"optional": True})]


def request_timestamp(data: bytes, url: str, certificates_pem: bytes) -> bytes:
    """Asks the authority at `url`, and returns its DER response once that has been checked."""
    trusted, nonce = _load_certificates(certificates_pem), secrets.randbits(64)
    response = _post(url, _request(data, nonce))
    _checked(response, [data], trusted, nonce)
    return response


def check_timestamp(response: bytes, data: bytes | Iterable[bytes], certificates_pem: bytes) -> Timestamp:
    """Checks an authority's response. `data` is what was stamped, or each form that it may have had then.

    `certificates_pem` holds the authority's own certificate, or that of a CA above it.
    """
    forms = [data] if isinstance(data, bytes) else data
    return _checked(response, forms, _load_certificates(certificates_pem), None)


def _request(data: bytes, nonce: int) -> bytes:
    imprint = {"hash_algorithm": {"algorithm": "sha256"}, "hashed_message": hashlib.sha256(data).digest()}
    request = tsp.TimeStampReq(
        {"version": "v1", "message_imprint": imprint, "nonce": nonce, "cert_req": True}
    )
    return bytes(request.dump())


def _checked(response: bytes, forms: Iterable[bytes], trusted: Sequence[Any], nonce: int | None) -> Timestamp:
    try:
        signed_data = _granted(response)
        statement = tsp.TSTInfo.load(bytes(signed_data["encap_content_info"]["content"]), strict=True)
        time = _stamped_time(statement)
        stamp = Timestamp(time, _trusted_authority(signed_data, trusted, time))
        _require_to_answer(statement, forms, nonce, stamp)
        return stamp
    except _UNREADABLE as error:
        raise CheckFailedError("the timestamp is damaged, or is not an RFC 3161 response") from error


def _granted(response: bytes) -> Any:
    parsed = _Response.load(response, strict=True)
    status = parsed["status"]
    if status["status"].native not in ("granted", "granted_with_mods"):
        reason = " ".join(status["status_string"].native or [str(status["status"].native)])
        raise CheckFailedError(f"the authority gave no timestamp: {reason[:200]!r}")
    token = parsed["token"]
    if token["content_type"].native != "signed_data":
        raise CheckFailedError("the timestamp is not signed")
    if token["content"]["encap_content_info"]["content_type"].native != "tst_info":
        raise CheckFailedError("what the authority signed is not a timestamp")
    return token["content"]


def _stamped_time(statement: Any) -> datetime:
    extensions = statement["extensions"] or []
    if statement["version"].native != "v1" or any(each["critical"].native for each in extensions):
        raise CheckFailedError("the timestamp has a version or a critical extension that is not supported")
    time = statement["gen_time"].native
    if not isinstance(time, datetime) or time.tzinfo is None:
        raise CheckFailedError("the timestamp's time is not in UTC")
    return time.astimezone(UTC)


def _require_to_answer(statement: Any, forms: Iterable[bytes], nonce: int | None, stamp: Timestamp) -> None:
    imprint = statement["message_imprint"]
    algorithm, digest = imprint["hash_algorithm"]["algorithm"].native, imprint["hashed_message"].native
    if algorithm not in _HASHES:
        raise CheckFailedError(f"the timestamp uses the hash {algorithm}, not one of {', '.join(_HASHES)}")
    if all(hashlib.new(algorithm, data).digest() != digest for data in forms):
        raise CheckFailedError(
            f"the timestamp was issued for other data, by {stamp.authority} at {stamp.time.isoformat()}"
        )
    if nonce is not None and statement["nonce"].native != nonce:
        raise CheckFailedError("the timestamp answers another request: its nonce differs")


def _post(url: str, query: bytes) -> bytes:
    request, host = _http_request(url, query)
    # No redirect handler: only the authority that the user named is asked.
    opener = OpenerDirector()
    for handler in (ProxyHandler(), HTTPHandler(), HTTPSHandler()):
        opener.add_handler(handler)
    authority = f"the timestamp authority at {host}"
    deadline, body = time.monotonic() + TIMEOUT_SECONDS, bytearray()
    try:
        with opener.open(request, timeout=TIMEOUT_SECONDS) as reply:
            if reply.status != 200:
                raise LedgerError(f"{authority} answered with HTTP status {reply.status}. Check its URL")
            while chunk := reply.read1(1 << 16):
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    raise LedgerError(f"{authority} sent far more than a timestamp. Check its URL")
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
    except OSError as error:
        cause = error.reason if isinstance(error, URLError) else error
        raise LedgerError(f"{authority} did not answer: {cause}. Check its URL, or try again") from None
    except (HTTPException, ValueError):
        raise LedgerError(f"the exchange with {authority} was not valid HTTP. Check its URL") from None
    return bytes(body)


def _http_request(url: str, query: bytes) -> tuple[Request, str]:
    """The request, and the host for messages: the rest of a URL may hold a password or a token."""
    malformed = LedgerError("the timestamp authority must be given as an http:// or https:// URL")
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise malformed
    except ValueError:
        raise malformed from None
    headers = {"Content-Type": "application/timestamp-query", "User-Agent": "index-ledger"}
    if parts.username is not None:
        login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
        headers["Authorization"] = f"Basic {to_base64(login.encode(errors='surrogateescape'))}"
    host = parts.netloc.rpartition("@")[2]
    return Request(parts._replace(netloc=host).geturl(), query, headers), host


def _load_certificates(text: bytes) -> list[Any]:
    try:
        blocks = pem.unarmor(text, multiple=True)
        certificates = [x509.Certificate.load(der) for kind, _, der in blocks if kind == "CERTIFICATE"]
        if certificates and all(certificate.subject.native is not None for certificate in certificates):
            return certificates
    except (LookupError, TypeError, ValueError):
        pass
    raise LedgerError(
        "the timestamp authority's certificate cannot be read. Give it, or its CA's, in PEM form"
    )


def _trusted_authority(signed_data: Any, trusted: Sequence[Any], time: datetime) -> str:
    """The name of whoever signed the timestamp, if a valid chain leads from there to a trusted certificate."""
    found = _validated(signed_data, trusted, time)
    if not found["intact"]:
        raise CheckFailedError("the timestamp was changed after it was signed")
    if not found["valid"]:
        raise CheckFailedError("the timestamp's signature does not match")
    signer = found["signing_cert"]
    if not _is_for_timestamps_only(signer):
        raise CheckFailedError("the timestamp's certificate is not one for timestamping")
    if not signer.not_valid_before <= time <= signer.not_valid_after:
        raise CheckFailedError(f"the timestamp's certificate was not valid at {time.isoformat()}")
    if problem := found["trust_problem_indic"]:
        why = problem.name.lower().replace("_", " ")
    elif not all(map(_may_serve_timestamps, found["validation_path"].iter_certs(include_root=True))):
        why = "one of its issuers is for other purposes"
    else:
        return _name_of(signer)
    raise CheckFailedError(
        f"the timestamp is signed by {_name_of(signer)!r}, "
        f"and no valid chain leads from there to the given certificate ({why})"
    )


def _validated(signed_data: Any, trusted: Sequence[Any], time: datetime) -> dict[str, Any]:
    enclosed = [each.chosen for each in signed_data["certificates"] or [] if each.name == "certificate"]
    if len(enclosed) > _MAX_CERTIFICATES:
        raise CheckFailedError(f"the timestamp holds more than {_MAX_CERTIFICATES} certificates")
    # An authority may leave its own certificate out, and pyHanko looks for it only here.
    signed_data["certificates"] = [*enclosed, *trusted]
    imprint = signed_data["encap_content_info"]["content"].parsed["message_imprint"]["hashed_message"].native
    context = ValidationContext(trust_roots=trusted, moment=time, allow_fetching=False)
    try:
        with ThreadPoolExecutor(1) as thread:  # In a notebook, this thread runs an event loop already.
            checking = validate_tst_signed_data(signed_data, context, lambda algorithm: imprint)
            found: dict[str, Any] = thread.submit(asyncio.run, checking).result()
    except (CMSExtractionError, SignatureValidationError) as error:
        if getattr(error, "ades_subindication", None) == AdESIndeterminate.NO_SIGNING_CERTIFICATE_FOUND:
            message = "the certificate that the timestamp names is neither in it nor the given one"
        else:
            message = f"the timestamp's signature is not sound: {error.failure_message}"
        raise CheckFailedError(message) from error
    return found


def _is_for_timestamps_only(certificate: Any) -> bool:
    """Whether a certificate serves for timestamps alone.

    RFC 3161 section 2.3 asks for this one purpose, marked critical. pyHanko would allow others beside it.
    """
    purposes, usage = certificate.extended_key_usage_value, certificate.key_usage_value
    return (
        "extended_key_usage" in certificate.critical_extensions
        and purposes.native == ["time_stamping"]
        and (usage is None or not usage.native.isdisjoint({"digital_signature", "non_repudiation"}))
    )


def _may_serve_timestamps(certificate: Any) -> bool:
    purposes = certificate.extended_key_usage_value
    return purposes is None or not {"time_stamping", "any_extended_key_usage"}.isdisjoint(purposes.native)


def _name_of(certificate: Any) -> str:
    """A certificate's subject as RFC 4514 writes it, where the name keeps to that standard's limits."""
    try:
        return Name(
            RelativeDistinguishedName(
                NameAttribute(ObjectIdentifier(part["type"].dotted), part["value"].native) for part in parts
            )
            for parts in certificate.subject.chosen
        ).rfc4514_string()
    except (TypeError, ValueError):
        return str(certificate.subject.human_friendly)
