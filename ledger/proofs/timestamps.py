"""RFC 3161 timestamps: an outside authority's signed word that some bytes existed at a time."""

import hashlib
import secrets
import time
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from http.client import HTTPException
from typing import Any, ClassVar
from urllib.error import URLError
from urllib.parse import unquote, urlsplit
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

from asn1crypto import cms, core, tsp  # type: ignore[import-untyped]
from cryptography.exceptions import UnsupportedAlgorithm
from msgspec import Struct

from ledger.errors import CheckFailedError, LedgerError
from ledger.proofs.authorities import load_certificates, trusted_authority
from ledger.proofs.notes import to_base64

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
    trusted, nonce = load_certificates(certificates_pem), secrets.randbits(64)
    response = _post(url, _request(data, nonce))
    _checked(response, [data], trusted, nonce)
    return response


def check_timestamp(response: bytes, data: bytes | Iterable[bytes], certificates_pem: bytes) -> Timestamp:
    """Checks an authority's response. `data` is what was stamped, or each form that it may have had then.

    `certificates_pem` holds the authority's own certificate, or that of a CA above it.
    """
    forms = [data] if isinstance(data, bytes) else data
    return _checked(response, forms, load_certificates(certificates_pem), None)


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
        stamp = Timestamp(time, trusted_authority(signed_data, trusted, time))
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
