"""Who may connect: the shared token, and the certificates of TLS."""

import dataclasses
import functools
import os
import ssl
from typing import Final, Self

from rti_protocol.errors import InvalidArgument

File = str | os.PathLike[str]

_TOKEN_LIMIT: Final = 4096
_VARIABLES: Final = {
    name: f"TICKGATE_{name.upper()}" for name in ("tls_ca", "tls_cert", "tls_key", "tls_name")
}


def find_token(token: str | None = None, file: File | None = None) -> str | None:
    """The first of `token`, `file`, `TICKGATE_TOKEN` and `TICKGATE_TOKEN_FILE` that is given."""
    if token is None and file is None:
        token = os.environ.get("TICKGATE_TOKEN") or None
        file = os.environ.get("TICKGATE_TOKEN_FILE") or None
    if token is None:
        if file is None:
            return None
        try:
            # Not pathlib, which would cost every sidecar 0.7 MB.
            with open(os.fspath(file), encoding="utf-8-sig", errors="surrogateescape") as stream:  # noqa: PTH123
                token = stream.read(_TOKEN_LIMIT + 1)
        except (OSError, TypeError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "that is no path"
            raise InvalidArgument(
                f"The token file {file} cannot be read: {cause}. Check the path and its rights."
            ) from None
    # An empty secret is a deployment's mistake, and must not open the rtig to all.
    if not (isinstance(token, str) and len(token) <= _TOKEN_LIMIT and token.strip().isprintable()):
        raise InvalidArgument(f"A token is one line of text, of up to {_TOKEN_LIMIT:,} characters.")
    if not token.strip():
        raise InvalidArgument(f"The token{f' in {file}' if file else ''} is empty. Set a secret.")
    return token.strip()


@dataclasses.dataclass(frozen=True)
class Credentials:
    """A client's token and certificate, and the authorities by which it checks the rtig's."""

    token: str | None = dataclasses.field(default=None, repr=False)
    tls_ca: str | None = None
    """A file of trusted authorities, or "system". It turns TLS on."""
    tls_cert: str | None = None
    tls_key: str | None = None
    tls_name: str | None = None
    """The name in the rtig's certificate, if that is not the host of its address."""

    @classmethod
    def find(
        cls, token: str | None = None, token_file: File | None = None, **tls: File | None
    ) -> Self:
        """What is not given comes from the environment. Raises for a file that is unusable."""
        found = {name: tls.get(name) or os.environ.get(each) for name, each in _VARIABLES.items()}
        credentials = cls(
            find_token(token, token_file), **{k: str(v) for k, v in found.items() if v}
        )
        _ = credentials.tls  # Load the files, so that a faulty one is refused here.
        return credentials

    def environment(self) -> dict[str, str]:
        """The variables that give a child process these credentials, and no inherited ones."""
        variables = {each: getattr(self, name) or "" for name, each in _VARIABLES.items()}
        return variables | {"TICKGATE_TOKEN": self.token or "", "TICKGATE_TOKEN_FILE": ""}

    @functools.cached_property
    def tls(self) -> ssl.SSLContext | None:
        """The client's side of TLS, or None for a connection in the clear."""
        if self.tls_ca is None:
            if self.tls_cert or self.tls_key or self.tls_name:
                raise InvalidArgument(
                    "TLS needs the authority that signed the rtig's certificate. Set tls_ca or "
                    'TICKGATE_TLS_CA to its file, or to "system".'
                )
            return None
        return _context(ssl.PROTOCOL_TLS_CLIENT, self.tls_ca, self.tls_cert, self.tls_key)


def server_tls(
    cert: File | None, key: File | None, client_ca: File | None
) -> ssl.SSLContext | None:
    """The rtig's side of TLS. With `client_ca`, a client needs a certificate that it has signed."""
    if cert is None:
        if key or client_ca:
            raise InvalidArgument("TLS needs the rtig's certificate. Give --tls-cert.")
        return None
    context = _context(ssl.PROTOCOL_TLS_SERVER, client_ca, cert, key)
    if client_ca:
        # Optional for TLS only: the rtig demands the certificate in its own handshake, where it can
        # tell the client what is missing.
        context.verify_mode = ssl.CERT_OPTIONAL
    return context


def _context(side: int, ca: File | None, cert: File | None, key: File | None) -> ssl.SSLContext:
    context = ssl.SSLContext(side)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    what = f"authority {ca}"
    try:
        if ca == "system":
            context.load_default_certs()
        elif ca:
            context.load_verify_locations(ca)
        if cert or key:
            what = f"certificate {cert} with the key {key or 'in it'}"
            # With no password, OpenSSL would wait for one at the terminal.
            context.load_cert_chain(cert or "", key, password="")
    except (OSError, ValueError) as error:
        cause = getattr(error, "reason", None) or getattr(error, "strerror", None) or error
        raise InvalidArgument(
            f"The TLS {what} cannot be loaded ({cause}). Give PEM files, the key unencrypted."
        ) from None
    return context
