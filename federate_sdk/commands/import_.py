"""The `federate import` command."""

from pathlib import Path

import click

from federate_sdk.commands import options
from federate_sdk.failures import BadInput, reported
from federate_sdk.shell_commands import shell_command
from rti_protocol.names import counted, printable


@click.command("import")
@options.file
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@options.settings
def import_(file: Path, folder: Path, settings: tuple[str, ...]) -> None:
    """Write an SSP system as DIR/federation.toml, with its FMUs beside it.

    FILE is an .ssp or an .ssd. Nothing in DIR is overwritten, and no FMU is run.

    \b
    Example:
      federate import rig.ssp rig --set federation.step=0.01
    """
    from federate_sdk.federation_file.document import file_at, read_document
    from federate_sdk.federation_file.reader import apply_settings, spec_of_document
    from federate_sdk.federation_file.ssp.importing import FILE, write_folder
    from federate_sdk.federation_file.systems import is_system, missing_times
    from federate_sdk.monitor.logs import is_quiet, log

    with reported():
        if not is_system(file := file_at(file)):
            raise BadInput(f"{file} is no SSP system. Name an .ssp or an .ssd file.")
        document = read_document(file)
        apply_settings(file, document, settings, is_final=False)
        # The times may still be added by hand. All else must be right.
        head = document["federation"]
        whole = {"stop_time": 0} | head if isinstance(head, dict) else head
        spec_of_document(file, document | {"federation": whole})
        lacks = list(missing_times(file, document))
        write_folder(file, document, folder)
    for each in lacks:
        log.warning("Warning: %s Or add that key to %s.", each.message, folder / FILE)
    if not is_quiet():
        federates = counted(len(document["federates"]), "federate")
        command = shell_command("federate", "run", folder / FILE)
        click.echo(printable(f"Imported {federates}. Run it with: {command}"))
