"""The epoch, and durations as text."""

import logging

import pytest

import federate_sdk
from federate_sdk import Actor, Output, Process, actors
from federate_sdk.adapters import Stepper
from federate_sdk.errors import ModelError, RunFailed
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.monitor import progress

FILE = """
[federation]
name = "f"
epoch = {}
stop_time = "2h"
resolution = "1ms"
start_timeout = "1min"
[federates.a]
model = "m.py:m"
advance = "TAR"
time_step = "15min"
lookahead = "1/4"
"""


class Calendar(Actor):
    output = Output()

    def initialize(self):
        self.fire_after("0s")

    def fire(self):
        self.output.send(self.datetime.isoformat())
        self.fire_after("1h")


class Dated:
    def step(self, time, inputs, datetime):
        return {"date": datetime.isoformat()}


def calendars(model):
    stepper = model.add("stepper", Stepper(Dated, "1h", outputs=["date"]))
    model.connect(stepper.outputs["date"], model.add("stepped", actors.Recorder()).input)
    model.connect(model.add("it", Calendar()).output, model.add("seen", actors.Recorder()).input)


@pytest.mark.parametrize(
    ("epoch", "dates"),
    [
        ("2026-10-25T01:30[Europe/Berlin]", ["01:30:00+02:00", "02:30:00+02:00", "02:30:00+01:00"]),
        ("2026-10-25 01:30-05:00", ["01:30:00-05:00", "02:30:00-05:00", "03:30:00-05:00"]),
        ("2026-10-25", ["00:00:00", "01:00:00", "02:00:00"]),
    ],
)
def test_actors_and_steppers_get_the_date_of_the_time_that_has_passed(epoch, dates):
    results = federate_sdk.run(calendars, stop_time="2h", settings={"federation.epoch": epoch})
    assert results["seen"].values == results["stepped"].values == [f"2026-10-25T{d}" for d in dates]


def test_with_no_epoch_there_is_no_date_and_the_name_is_free():
    class Own(Actor):
        def initialize(self):
            assert not hasattr(self, "datetime")
            self.datetime = "mine"
            self.stop_run(self.datetime)

    federate_sdk.run(lambda model: model.add("own", Own()), stop_time=1)
    with pytest.raises(RunFailed, match=r"Set federation\.epoch"):
        federate_sdk.run(calendars, stop_time=1)


def test_a_file_takes_durations_and_progress_shows_dates(tmp_path, capsys, caplog, monkeypatch):
    (file := tmp_path / "f.toml").write_text(FILE.format("2026-03-28T23:00:00Z"))
    federation = read_federation_file(file)
    own = federation.federates["a"]
    assert (own.stop_time, own.time_step, own.lookahead) == (7_200_000, 900_000, 250)
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0)
    caplog.set_level(logging.INFO, "tickgate")
    progress.Display(federation, ["a"]).advance("a", 3_600_000)
    assert "a is at 2026-03-29 00:00:00 of 2026-03-29 01:00:00" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("epoch", "message"),
    [
        ("20260328", "is no date"),
        ("06:00:00", "is no date"),
        ('"2026-03-28[Mars/Gale]"', "no time zone"),
        ('"2026-03-29T02:30[Europe/Berlin]"', "skip or repeat"),
    ],
)
def test_a_bad_epoch_is_refused(tmp_path, epoch, message):
    (file := tmp_path / "f.toml").write_text(FILE.format(epoch))
    with pytest.raises(ModelError, match=rf"federation\.epoch: .*{message}"):
        federate_sdk.run(file)


def test_library_actors_take_texts_as_they_take_seconds():
    class Sleeper(Process):
        output = Output()

        async def run(self):
            await self.sleep(self.length)
            self.output.send(1, after=self.length)

    class Still(actors.ContinuousSystem):
        def derivative(self, time, state):
            return [1]

    def build(model, short, long, none):
        sleeper, still = Sleeper(), Still([0], short)
        sleeper.length, still.output = long, actors.Sampler(long, sum, offset=short, until="1d")
        sources = [actors.DiscreteClock(long, short), actors.SingleEvent(long), sleeper, still]
        merge = model.add("merge", actors.Merge())
        for n, source in enumerate(sources):
            model.connect(model.add(f"source{n}", source).output, merge.input)
        output = merge.output
        for n, each in enumerate(
            [actors.TimeDelay(short), actors.TimeDelay(none), actors.Server(short)]
        ):
            model.connect(output, model.add(f"stage{n}", each).input)
            output = each.output
        model.connect(output, model.add("seen", actors.Recorder()).input)

    texts, seconds = (
        federate_sdk.run(
            build, stop_time=200, params=dict(zip(("short", "long", "none"), given, strict=True))
        )
        for given in (("500ms", "1min", "0s"), (0.5, 60, 0))
    )
    assert texts["seen"] == seconds["seen"] and len(texts["seen"].times) == 10
    with pytest.raises(ModelError, match="A delay: '5 m' is not a duration"):
        actors.TimeDelay("5 m")
    with pytest.raises(ModelError, match="A rate must be a finite number"):
        actors.PoissonClock("1h")
