import pytest

from federate_sdk.adapters import Stepper
from federate_sdk.errors import ModelError
from federate_sdk.kernel.director import ActorError
from tests.support.models import Bench, values


class Echo:
    def __init__(self, factor=1):
        self.factor, self.closed = factor, 0

    def step(self, time, inputs):
        return {"y": self.factor * inputs["u"], "time": time, "unused": object()}

    def close(self):
        self.closed += 1


class Deaf:
    def step(self, time):
        return {}


def stepped(simulator, step, *events, output="y", **arguments):
    model = Bench()
    stepper = model.add("s", Stepper(simulator, step, inputs=["u"], outputs=[output], **arguments))
    model.feed(stepper.inputs["u"], *events)
    seen = model.probe(stepper.outputs[output])
    model.run(3)
    return seen


def test_a_step_sees_the_latest_input_those_of_its_own_time_included():
    seen = stepped(Echo, 1, (0.5, 1), (2, 2), (2, 3), start={"u": 7}, params={"factor": 10})
    assert seen == [(0, 2, 70), (1, 2, 10), (2, 4, 30), (3, 2, 30)]


def test_with_no_step_it_is_called_for_each_input():
    assert stepped(Echo, None, (0.5, 1), (2, 2), (2, 3)) == [(0.5, 2, 1), (2, 2, 2), (2, 3, 3)]


def test_an_object_is_used_as_it_is_and_closed_once():
    echo = Echo()
    assert values(stepped(echo, 1.5, (0, 1), output="time")) == [0, 1.5, 3]
    assert echo.closed == 1


def test_two_steppers_in_a_loop_see_each_others_previous_step():
    model = Bench()
    a, b = (
        model.add(n, Stepper(lambda f=f: Echo(f), 1, inputs="u", outputs="y", start={"u": 1}))
        for n, f in (("a", 2), ("b", 3))
    )
    model.connect(a.outputs["y"], b.inputs["u"])
    model.connect(b.outputs["y"], a.inputs["u"])
    seen = model.probe(a.outputs["y"])
    model.run(3)
    assert values(seen) == [2, 6, 12, 36]


def test_state_that_changes_in_place_does_not_change_what_was_sent():
    class Growing:
        def __init__(self, history):
            self.history = history

        def step(self, time, inputs):
            self.history.append(time)
            return {"y": self.history} if time < 2 else None

    params = {"history": []}
    assert values(stepped(Growing, 1, params=params)) == [[0], [0, 1]]
    assert params == {"history": []}


def test_an_output_that_never_came_is_pointed_out(caplog):
    assert stepped(Echo, 1, (0, 1), output="tim") == []
    assert caplog.messages == ["s never returned 'tim'. Did you mean 'time'?"]


def test_a_failed_step_says_what_to_do():
    class Bare:
        def step(self, time, inputs):
            return 1.5

    for simulator, message in ((Echo, "'u' has had no value yet"), (Bare, "must return a dict")):
        with pytest.raises(ActorError, match="'s' failed at time 0") as failure:
            stepped(simulator, 1)
        assert message in str(failure.value.__cause__)


@pytest.mark.parametrize(
    ("simulator", "arguments", "message"),
    [
        (dict, {}, "dict is no stepper. Give it a method step"),
        (lambda time, inputs: {}, {}, "is a function, and a stepper is an object"),
        (Deaf, {}, r"Deaf.step cannot be called as step\(time, inputs\): too many"),
        (Deaf(), {}, "Deaf.step cannot be called as"),
        (lambda: 3, {}, "int is no stepper"),
        (Echo, {"params": {"factr": 2}}, "Echo has no parameter 'factr'. Did you mean 'factor'"),
        (Echo(), {"params": {"factor": 2}}, "made already"),
        (Echo, {"start": {"v": 2}}, "'v' has a start value, but is no input"),
    ],
)
def test_a_wrong_set_up_is_refused(simulator, arguments, message):
    with pytest.raises(ModelError, match=message):
        stepped(simulator, 1, **arguments)


def test_ports_named_in_a_set_are_in_the_order_of_their_names():
    class Idle:
        def step(self, time, inputs):
            return None

    assert "".join(Stepper(Idle, inputs=set("abcdefghijklm")).inputs) == "abcdefghijklm"
