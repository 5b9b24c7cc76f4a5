"""The `federate export` command."""

import re
from pathlib import Path, PurePosixPath
from typing import Final

import click

from federate_sdk.commands import options
from federate_sdk.failures import BadInput, reported
from rti_protocol.names import printable

_IMAGE: Final = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:/@-]*")
_CLAIM: Final = re.compile(r"[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?")


@click.command()
@click.argument("target", type=click.Choice(["compose", "kubernetes"], case_sensitive=False))
@options.file
@click.option(
    "--image",
    default="tickgate:local",
    show_default=True,
    metavar="IMAGE",
    help="The image of every container: Tickgate's, or one built on it.",
)
@click.option("--tls", is_flag=True, help="Use TLS, with a certificate for the name `rtig`.")
@click.option(
    "--folder-in-image",
    metavar="PATH",
    help="The image has the file's folder at PATH, so do not bring it along.",
)
@click.option(
    "--results-claim",
    metavar="NAME",
    help="Kubernetes: write to this PersistentVolumeClaim instead of making one.",
)
@options.settings
def export(
    target: str,
    file: Path,
    image: str,
    tls: bool,
    folder_in_image: str | None,
    results_claim: str | None,
    settings: tuple[str, ...],
) -> None:
    """Print a deployment: one rtig, and a container for each federate.

    Its first lines say how to run it. It names its secrets, and holds none.

    \b
    Examples:
      federate export compose f14/federation.toml > docker-compose.yml
      federate export kubernetes f14/federation.toml --tls > f14.yaml
    """
    from federate_sdk.export import compose, kubernetes
    from federate_sdk.export.deployment import Deployment
    from federate_sdk.federation_file.reader import read_federation_file

    with reported():
        _check_options(target, image, folder_in_image, results_claim)
        federation = read_federation_file(file, settings)
        options.refuse_shared_folders(federation, "a deployment", federation.federates)
        deployment = Deployment(federation, settings, image, tls, folder_in_image)
        if target == "compose":
            text = compose.render(deployment, _warn)
        else:
            text = kubernetes.render(deployment, results_claim, _warn)
    click.echo(text.encode(), nl=False)


def _check_options(target: str, image: str, folder: str | None, claim: str | None) -> None:
    if not _IMAGE.fullmatch(image):
        raise BadInput(f"--image {image!r} names no image. Write [REGISTRY/]NAME[:TAG].")
    if folder is not None and not PurePosixPath(folder).is_absolute():
        raise BadInput(f"--folder-in-image {folder!r} is relative. Begin it with a slash.")
    if claim is not None and target != "kubernetes":
        raise BadInput("--results-claim is for Kubernetes. Leave it out: Compose makes a volume.")
    if claim is not None and not _CLAIM.fullmatch(claim):
        raise BadInput(
            f"--results-claim {claim!r} names no claim. Use lower-case letters, digits and hyphens."
        )


def _warn(text: str) -> None:
    click.echo(printable(text), err=True)
