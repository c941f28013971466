"""Whether a timestamp's signature holds, and its authority deserved trust at that time.

pyHanko checks the signature and the chain, offline: revocation is not looked up. Values typed `Any` are
asn1crypto's structures.
"""

import asyncio
import logging
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import Any

from asn1crypto import pem, x509  # type: ignore[import-untyped]
from cryptography.x509 import Name, NameAttribute, ObjectIdentifier, RelativeDistinguishedName

from ledger.errors import CheckFailedError, LedgerError

with warnings.catch_warnings(
    action="ignore"
):  # It imports DSA, which draws a warning that no user can act on.
    from pyhanko.sign.ades.report import AdESIndeterminate
    from pyhanko.sign.general import CMSExtractionError
    from pyhanko.sign.validation.errors import SignatureValidationError
    from pyhanko.sign.validation.generic_cms import validate_tst_signed_data
    from pyhanko_certvalidator import ValidationContext

_MAX_CERTIFICATES = 32

for _library in ("pyhanko", "pyhanko_certvalidator"):  # Or Python would print their findings as tracebacks.
    logging.getLogger(_library).addHandler(logging.NullHandler())


def load_certificates(text: bytes) -> list[Any]:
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


def trusted_authority(signed_data: Any, trusted: Sequence[Any], time: datetime) -> str:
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
