"""Why an attempt to connect to an rtig failed, in words that name the remedy."""

import ssl

from rti_protocol.errors import ConnectionFailed, ProtocolError
from rti_protocol.net.access import Credentials
from rti_protocol.net.address import Address, describe_os_error


def is_final(error: Exception) -> bool:
    """Whether another attempt would fail in the same way."""
    return isinstance(error, ProtocolError | ssl.SSLError) and not isinstance(
        error, ssl.SSLEOFError | ssl.SSLSyscallError | ssl.SSLZeroReturnError
    )


def cause_of(error: Exception, timeout: float) -> str:
    """What went wrong with an attempt that had `timeout` seconds, as part of a sentence."""
    if isinstance(error, TimeoutError):
        return f"nothing came within {timeout:g} s"
    return describe_os_error(error) if isinstance(error, OSError) else str(error)


def explain(
    error: OSError | ProtocolError, address: Address, credentials: Credentials, timeout: float
) -> ConnectionFailed:
    """The error for the user, given that of the last attempt."""
    if isinstance(error, ProtocolError):
        return ConnectionFailed(
            f"The program at {address} is not a Tickgate rtig. Check the address; another RTI "
            "may be using that port."
        )
    if isinstance(error, ssl.SSLCertVerificationError):
        return ConnectionFailed(
            f"The certificate of the rtig at {address} is not accepted: "
            f"{error.verify_message.rstrip('.')}. Check TICKGATE_TLS_CA, and connect by a name "
            "in the certificate or give that as TICKGATE_TLS_NAME."
        )
    if isinstance(error, ssl.SSLError) and is_final(error):
        return ConnectionFailed(
            f"TLS with the rtig at {address} failed ({error.reason}). Check that it was started "
            "with --tls-cert, and that it trusts this client's certificate, if there is one."
        )
    cause = cause_of(error, timeout) or "the connection was closed"
    remedy = "Start one with `rtig`, or check the address."
    if credentials.tls_cert and isinstance(error, ConnectionResetError | BrokenPipeError):
        remedy = "Check the address, and that the rtig trusts this client's certificate."
    return ConnectionFailed(f"No rtig answers at {address} ({cause}). {remedy}")
