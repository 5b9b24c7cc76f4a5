"""The `federate export` command."""

import re
from pathlib import Path, PurePosixPath
from typing import Final

import click

from federate_sdk.commands import options
from federate_sdk.failures import BadInput, reported
from rti_protocol.names import counted, listing, printable

_USUAL_IMAGE: Final = "tickgate:local"
_IMAGE: Final = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:/@-]*")
_CLAIM: Final = re.compile(r"[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?")


@click.command()
@click.argument(
    "target", type=click.Choice(["compose", "kubernetes", "parquet"], case_sensitive=False)
)
@options.file
@click.option(
    "--image",
    default=_USUAL_IMAGE,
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
@click.option(
    "--chown-results",
    is_flag=True,
    help="Kubernetes: first give the results claim to the containers' user, as root.",
)
@options.settings
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Parquet: write the files here, and not beside the CSV files.",
)
def export(
    target: str,
    file: Path,
    image: str,
    tls: bool,
    folder_in_image: str | None,
    results_claim: str | None,
    settings: tuple[str, ...],
    out: Path | None = None,
    chown_results: bool = False,
) -> None:
    """Print a deployment, or write a run's results as Parquet.

    A deployment has one rtig, and a container for each federate. Its first lines say how to run
    it. It names its secrets, and holds none. For parquet, FILE is a results folder.

    \b
    Examples:
      federate export compose f14/federation.toml > docker-compose.yml
      federate export kubernetes f14/federation.toml --tls > f14.yaml
      federate export parquet results
    """
    if target == "parquet":
        with reported():
            given = (tls, settings, folder_in_image, results_claim, chown_results)
            if any(given) or image != _USUAL_IMAGE:
                raise BadInput("Parquet takes only --out. Leave out the options of a deployment.")
            _export_parquet(file, out)
        return
    from federate_sdk.export import compose, kubernetes
    from federate_sdk.export.deployment import Deployment
    from federate_sdk.federation_file.reader import read_federation_file

    with reported():
        if out:
            raise BadInput("A deployment is printed. Leave out --out, and redirect it with >.")
        _check_options(target, image, folder_in_image, results_claim, chown_results)
        federation = read_federation_file(file, settings)
        deployment = Deployment(federation, settings, image, tls, folder_in_image)
        if target == "compose":
            text = compose.render(deployment, _warn)
        else:
            text = kubernetes.render(deployment, results_claim, chown_results, _warn)
    if federation.outside:
        _warn(
            f"No container runs {listing(federation.outside)}. Start each outside federate "
            f"yourself, at 127.0.0.1:{deployment.fedpro}, with the token as its password."
        )
    click.echo(text.encode(), nl=False)


def _export_parquet(folder: Path, out: Path | None) -> None:
    from federate_sdk.results.parquet import export_parquet

    rows = export_parquet(folder, out)
    size = f"{counted(len(rows), 'Parquet file')} with {counted(sum(rows.values()), 'row')}"
    click.echo(printable(f"Wrote {size}, such as {next(iter(rows))}"))


def _check_options(
    target: str, image: str, folder: str | None, claim: str | None, chowns: bool
) -> None:
    if not _IMAGE.fullmatch(image):
        raise BadInput(f"--image {image!r} names no image. Write [REGISTRY/]NAME[:TAG].")
    if folder is not None and not PurePosixPath(folder).is_absolute():
        raise BadInput(f"--folder-in-image {folder!r} is relative. Begin it with a slash.")
    if claim is not None and target != "kubernetes":
        raise BadInput("--results-claim is for Kubernetes. Leave it out: Compose makes a volume.")
    if chowns and target != "kubernetes":
        raise BadInput("--chown-results is for Kubernetes. Leave it out: Compose needs none.")
    if claim is not None and not _CLAIM.fullmatch(claim):
        raise BadInput(
            f"--results-claim {claim!r} names no claim. Use lower-case letters, digits and hyphens."
        )


def _warn(text: str) -> None:
    click.echo(printable(text), err=True)
