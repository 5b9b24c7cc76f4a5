"""The `rtig` command."""

import asyncio
import contextlib
import json
import logging
import os
import ssl
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Final

import click

from rti_protocol import __version__, compiled, errors
from rti_protocol.net import event_loop
from rti_protocol.net.access import Credentials, find_token, server_tls
from rti_protocol.net.address import (
    DEFAULT_HOST,
    DEFAULT_PORT,
    Address,
    describe_os_error,
    resolve_address,
)
from rti_protocol.options import credential_options, duration, log_options
from rtig.settings import Settings
from rtig.status_command import fetch_status, format_status

if TYPE_CHECKING:
    from rtig.server.server import Server

_WATCH_SECONDS: Final = 1.0


class _Endpoint(click.ParamType):  # type: ignore[type-arg]  # generic only in later clicks
    """A flag's value `[HOST:]PORT`, as a pair. The host is empty if it is not given."""

    name = "[HOST:]PORT"

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, int]:
        host, _, port = value.rpartition(":")
        if not (port.isascii() and port.isdigit() and len(port) < 6 and int(port) < 2**16):
            self.fail(f"{value!r} has no port from 0 to 65535. Give PORT or HOST:PORT.", param, ctx)
        return host.strip("[]"), int(port)


@click.group(invoke_without_command=True)
@click.option("--host", default=DEFAULT_HOST, show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=DEFAULT_PORT,
    show_default=True,
    help="0 picks a free port.",
)
@click.option(
    "--http",
    type=_Endpoint(),
    metavar=_Endpoint.name,
    help="Also serve the live page, /metrics and /healthz: on loopback, unless a HOST is given.",
)
@click.option(
    "--fedpro",
    type=_Endpoint(),
    metavar=_Endpoint.name,
    help="Also serve standard Java and C++ federates, by the HLA 4 Federate Protocol: on --host, "
    "unless a HOST is given. The usual port is 15164.",
)
@click.option(
    "--fedpro-after",
    metavar="FEDERATION",
    help="Let standard federates connect only while FEDERATION has a member, so that none runs "
    "ahead of a federation file's models.",
)
@click.option(
    "--fom-dir",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where to find, by its file's name, a module that a standard federate names by URL, such "
    "as one inside a jar.",
)
@click.option(
    "--token-file",
    metavar="FILE",
    help="A file that holds the shared secret, in place of TICKGATE_TOKEN. [TICKGATE_TOKEN_FILE]",
)
@click.option(
    "--tls-cert",
    metavar="FILE",
    envvar="TICKGATE_RTIG_TLS_CERT",
    help="Speak only TLS, with this certificate. [TICKGATE_RTIG_TLS_CERT]",
)
@click.option(
    "--tls-key",
    metavar="FILE",
    envvar="TICKGATE_RTIG_TLS_KEY",
    help="Its key, unless that is in the same file. [TICKGATE_RTIG_TLS_KEY]",
)
@click.option(
    "--tls-client-ca",
    metavar="FILE",
    envvar="TICKGATE_RTIG_TLS_CLIENT_CA",
    help="Admit only clients with a certificate from this authority. [TICKGATE_RTIG_TLS_CLIENT_CA]",
)
@click.option(
    "--liveness-timeout",
    type=duration,
    metavar="SECONDS",
    help="The silence after which either side gives the other up. "
    f"[TICKGATE_LIVENESS_TIMEOUT; default: {Settings.liveness_timeout:g}]",
)
@click.option(
    "--grace",
    type=duration,
    metavar="SECONDS",
    help="How long a broken connection may take to resume. "
    f"[TICKGATE_GRACE; default: {Settings.grace:g}]",
)
@click.option(
    "--quota",
    type=float,
    metavar="MIB",
    help=f"How much may wait for one federate. [TICKGATE_QUOTA; default: {Settings.quota:g}]",
)
@click.option(
    "--save-dir",
    type=click.Path(path_type=Path),
    metavar="DIR",
    envvar="TICKGATE_SAVE_DIR",
    help="Keep federation saves in this folder, where a later rtig finds them. Otherwise they are "
    "kept in memory. [TICKGATE_SAVE_DIR]",
)
@log_options
@click.version_option(__version__, message=f"tickgate %(version)s\n{compiled.description()}")
@click.pass_context
def main(
    context: click.Context,
    /,
    host: str,
    port: int,
    http: tuple[str, int] | None,
    fedpro: tuple[str, int] | None,
    fedpro_after: str | None,
    fom_dir: Path | None,
    token_file: str | None,
    tls_cert: str | None,
    tls_key: str | None,
    tls_client_ca: str | None,
    save_dir: Path | None,
    **settings: float | None,
) -> None:
    """Serve HLA federations until SIGINT or SIGTERM.

    \b
    Example, for federates on other hosts that have the same secret:
      rtig --host 0.0.0.0 --token-file token.txt
    """
    if context.invoked_subcommand is not None:
        _warn_of_server_flags(context)
        return
    if host.count(":") == 1 or "]:" in host:
        raise click.UsageError(f"--host {host!r} has a port. Give that as --port.")
    if fedpro_after is not None and not fedpro:
        raise click.UsageError("--fedpro-after is for the port that --fedpro opens. Give that too.")
    logging.basicConfig(format="rtig: %(message)s")
    # Otherwise pydantic searches for other packages' plugins whenever it builds a validator, and
    # loads them into the rtig.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    try:
        tls = server_tls(tls_cert, tls_key, tls_client_ca)
        server = _server_class()(
            find_token(file=token_file), Settings.find(**settings), tls, save_dir=save_dir
        )
    except errors.InvalidArgument as error:
        raise click.UsageError(str(error)) from None
    page = Address(http[0] or DEFAULT_HOST, http[1]) if http else None
    address = Address(host.strip("[]"), port)
    standard = Address(fedpro[0] or address.host, fedpro[1]) if fedpro else None
    event_loop.run(_serve(server, address, page, standard, fedpro_after, tls, fom_dir))


def _warn_of_server_flags(context: click.Context) -> None:
    """`rtig --port 5000 status` asks the default rtig, not the one at port 5000: say so."""
    for name in context.params:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            click.echo(
                f"Warning: --{name.replace('_', '-')} before `status` is for starting an rtig, and "
                "is ignored. Write: rtig status [HOST:PORT] [OPTIONS]",
                err=True,
            )


def _server_class() -> type["Server"]:
    if logging.getLogger("tickgate").isEnabledFor(logging.INFO):
        from rtig.server.verbose import VerboseServer

        return VerboseServer
    from rtig.server.server import Server

    return Server


@contextlib.contextmanager
def _listening(address: Address, flags: str) -> Iterator[None]:
    """Turn a failure to listen into an error that names the `flags` to change."""
    try:
        yield
    except (OSError, UnicodeError) as error:
        cause = describe_os_error(error) if isinstance(error, OSError) else "that is no host name"
        raise click.ClickException(
            f"The rtig cannot listen on {address}: {cause}. Choose another {flags}; port 0 picks "
            "a free one."
        ) from None


async def _serve(
    server: "Server",
    address: Address,
    page: Address | None,
    standard: Address | None,
    standard_after: str | None,
    tls: ssl.SSLContext | None,
    fom_dir: Path | None,
) -> None:
    stop = asyncio.Event()
    event_loop.on_stop_signal(stop.set)
    async with contextlib.AsyncExitStack() as stack:
        others = []
        if page:
            from rtig import web

            with _listening(page, "--http"):
                url = await stack.enter_async_context(web.serve(server, page, tls))
            others.append(f"rtig page at {url}")
        if standard:
            from rtig import fedpro

            with _listening(standard, "--fedpro"):
                serving = fedpro.serve(server, standard, server.token, tls, standard_after, fom_dir)
                port = await stack.enter_async_context(serving)
            others.append(f"rtig federate protocol on {port.address}")
            if standard_after is not None:
                others.append(
                    f"rtig has standard federates wait for a member of {standard_after!r}"
                )
        with _listening(address, "--host or --port"):
            address = await server.listen(address)
        stack.push_async_callback(server.stop)
        _announce(server, address, others)
        await stop.wait()


def _announce(server: "Server", address: Address, others: list[str]) -> None:
    click.echo("\n".join([f"rtig listening on {address}", *others]))
    if server.is_exposed and server.token is None and not server.needs_certificate:
        click.echo(
            f"rtig: warning: there is no token, so anyone who can reach {address} can join, read "
            "and disturb every federation. Set TICKGATE_TOKEN, or give --token-file.",
            err=True,
        )


@main.command()
@click.argument("address", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--watch", is_flag=True, help="Show it anew every second, until Ctrl-C.")
@credential_options
@log_options
def status(address: str | None, as_json: bool, watch: bool, **access: str | None) -> None:
    """Show each federate's time, and whom it waits for.

    With --watch and --json it prints one line of JSON every second.

    \b
    Example:
      rtig status 127.0.0.1:60400 --watch
    """
    try:
        rtig, credentials = resolve_address(address), Credentials.find(**access)
        while True:
            federations = fetch_status(rtig, credentials)
            if as_json:
                click.echo(json.dumps({"federations": federations}))
            else:
                if watch and sys.stdout.isatty():
                    click.clear()
                click.echo(format_status(federations) + "\n" * watch)
            if not watch:
                return
            time.sleep(_WATCH_SECONDS)
    except errors.InvalidArgument as error:
        raise click.UsageError(str(error)) from None
    except errors.RTIError as error:
        raise click.ClickException(str(error)) from None
    except KeyboardInterrupt:
        if not watch:
            raise
