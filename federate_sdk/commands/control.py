"""The `federate control` command."""

import json
from pathlib import Path
from typing import Any, Final

import click

from federate_sdk.commands import options
from federate_sdk.failures import BadInput, Failure, Interrupted, reported
from rti_protocol.diagnostics.status import explain_not_held, few
from rti_protocol.durations import parse_duration
from rti_protocol.names import printable, suggest

_ORDERS: Final = {
    "status": None,
    "pause": None,
    "continue": None,
    "step": "TIME",
    "checkpoint": None,
    "change": "ACTOR.NAME=VALUE",
    "stop": None,
}
"""Each with the argument that it takes."""


@click.command()
@click.argument("target", metavar="DIR")
@click.argument("order", shell_complete=lambda _, __, s: [o for o in _ORDERS if o.startswith(s)])
@click.argument("argument", required=False)
@click.option(
    "--rtig", metavar="ADDRESS", help="Find the run on this rtig. DIR is then a federation's name."
)
@click.option("--json", "as_json", is_flag=True, help="Print the run's status then, as JSON.")
def control(target: str, order: str, argument: str | None, rtig: str | None, as_json: bool) -> None:
    """Give an order to the run whose results folder is DIR. It returns once that has taken effect.

    \b
    Orders:
      status                   Say whether it runs, and at what time.
      pause                    Hold it at the time of the actor that is furthest ahead.
      continue                 Let it go on.
      step TIME                Let it go on by so much model time, and hold it again.
      checkpoint               Write a checkpoint now.
      change ACTOR.NAME=VALUE  Set an actor's parameter or public attribute.
      stop                     End it now, as complete.

    \b
    Examples:
      federate control results pause
      federate control results change gain.factor=4
      federate control --rtig host-a f14 step 250ms
    """
    from federate_sdk.launcher.controlling import Controller
    from federate_sdk.runtime.signals import run_stoppable

    with reported():
        controller = Controller(order, _checked(order, argument))
        if rtig is None:
            work = controller.order_in_folder(Path(target))
        else:
            work = controller.order_at_rtig(options.rtig_address(rtig), target)
        try:
            answer = run_stoppable(work, computes=False)
        except Interrupted:
            raise Failure("Interrupted. The order may yet take effect: ask for status.") from None
        if answer["state"] == "ended" and order not in ("step", "continue"):
            raise BadInput(f"The run has ended before it could {order}.")
    held_at = answer.pop("held_at", None)
    answer.pop("answers", None)
    if order == "stop":
        answer = {"state": "ended", "time": held_at}
    text = json.dumps(answer) if as_json else _worded(order, argument, answer, held_at)
    click.echo(printable(text))


def _checked(order: str, argument: str | None) -> object:
    """The argument as the rtig takes it."""
    if order not in _ORDERS:
        raise BadInput(f"There is no order {order!r:.60}. {suggest(order, _ORDERS)}")
    if (wanted := _ORDERS[order]) and argument is None:
        raise BadInput(f"{order} needs an argument. Write {order} {wanted}.")
    if not wanted and argument is not None:
        raise BadInput(f"{order} takes no argument. Leave out {argument!r:.60}.")
    if order != "step":
        return argument
    try:
        return str(parse_duration(argument))
    except ValueError as error:
        raise BadInput(f"step: {error}") from None


def _worded(order: str, argument: str | None, answer: dict[str, Any], held_at: object) -> str:
    if order == "stop":
        return f"Stopped at {held_at}."
    if answer["state"] == "ended":
        return "The run has reached its end."
    done = {
        "checkpoint": f"Wrote a checkpoint at {held_at}. ",
        "change": f"Changed {argument} at {held_at}. ",
    }
    text = f"{done.get(order, '')}{answer['state'].capitalize()} at {answer['time']}"
    if answer["state"] == "paused":
        return text + "".join(f"; {each}" for each in explain_not_held(answer["not_held"])) + "."
    if answer["holds_at"] is not None:
        text += f", until {answer['holds_at']}"
    if answer["waiting_for"] and order == "status":
        text += f"; an order waits for {few(answer['waiting_for'])}"
    return text + "."
