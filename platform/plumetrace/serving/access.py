"""The API token, and the rule that a server without one stays on loopback."""

import hashlib
import hmac
import ipaddress
import os

from plumetrace.errors import InputError

TOKEN_VARIABLE = "PLUMETRACE_API_TOKEN"


def token_digest() -> bytes | None:
    """Only the digest travels to replicas, since Ray keeps their arguments."""
    # A secret made from a file often ends in a newline, which no header could carry.
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    return hashlib.sha256(os.fsencode(token)).digest() if token else None


def is_authorized(header: bytes, digest: bytes) -> bool:
    scheme, _, token = header.partition(b" ")
    return scheme.lower() == b"bearer" and hmac.compare_digest(hashlib.sha256(token.strip()).digest(), digest)


def check_exposure(host: str | None, digest: bytes | None, allow_no_token: bool) -> None:
    if digest is None and not allow_no_token and host is not None and not is_loopback(host):
        raise InputError(
            f"Anyone who can reach {host or 'this machine'} could use this server. Set {TOKEN_VARIABLE}, "
            "listen on 127.0.0.1, or say --allow-no-token (in a Serve config, the argument allow_no_token)."
        )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
