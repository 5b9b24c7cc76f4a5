"""Runs that are saved, restored and changed: in one kernel, or as the pieces of a cut."""

import functools

from federate_sdk import Model, state
from federate_sdk.actors import DiscreteClock, Recorder
from federate_sdk.actors.recorder import begin_file, file_of, record_to
from federate_sdk.cut.piece import Piece
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.runtime.model_loader import plan_cut
from tests.support.interleaving import cut_spec

RESOLUTION = Resolution(1e-6)


class Run:
    """It has run to `stop` once it is made. `start` is a time, and the states saved at it."""

    def __init__(self, build, folder, stop, *, cut=None, start=None, save_at=None, changes=()):
        def built(model):
            model.folder = folder
            build(model)

        self.pieces, self.saved = {}, {}
        if cut:
            spec = cut_spec(built, cut, RESOLUTION, stop)
            self.pieces = {name: Piece(plan_cut(spec), name) for name in cut}
            directors = [each for piece in self.pieces.values() for each in piece.directors]
        else:
            built(model := Model(stop_time=stop, folder=folder))
            directors = [Director([model], RESOLUTION)]
        self.actors = {actor.name: actor for each in directors for actor in each.actors}
        recorders = [each for each in self.actors.values() if isinstance(each, Recorder)]
        for recorder in recorders:
            record_to(recorder, folder / f"{recorder.name}.csv")
            begin_file(recorder)
        try:
            for director in directors:
                self._begin(director, start, save_at, changes)
            self._run_pieces() if cut else directors[0].run_through(RESOLUTION.ticks(stop))
            for director in directors:
                director.finish_instant(RESOLUTION.ticks(stop))
        finally:
            for director in directors:
                director.wrapup()
        self.rows = {each.name: file_of(each).read_text().splitlines()[1:] for each in recorders}
        self.checkpoint = (save_at, self.saved)

    def after(self, time):
        return {
            name: [row for row in rows if float(row.partition(",")[0]) > time]
            for name, rows in self.rows.items()
        }

    def values(self, name="seen"):
        return [row.split(",", 2)[2] for row in self.rows[name]]

    def _begin(self, director, start, save_at, changes):
        if save_at is not None:
            state.prepare(director)
        if start:
            states = {actor: start[1][actor.name] for actor in director.actors}
            state.restore(director, RESOLUTION.ticks(start[0]), states)
        else:
            director.initialize()
        for time, name, *change in changes:
            if (actor := self.actors[name]) in director.actors and (not start or time > start[0]):
                action = functools.partial(state.apply_change, actor, *change)
                director.after_instant(RESOLUTION.ticks(time), actor, action)
        if save_at is not None:
            action = functools.partial(self._save, director)
            director.after_instant(RESOLUTION.ticks(save_at), director.actors[0], action)

    def _save(self, director):
        try:
            self.saved |= {actor.name: data for actor, data in state.save(director).items()}
        except state.CannotSave as error:
            self.refusal = str(error)

    def _run_pieces(self):
        pieces = self.pieces.values()
        while True:
            for piece in pieces:
                while piece.unsent:
                    group, stamp, data = piece.unsent.pop(0)
                    self.pieces[group.target[0]].receive(group.name, tuple(stamp), data)
            piece = min(pieces, key=Piece.next_key)
            if piece.next_key() >= piece.end:
                return
            piece.fire_through(piece.next_key())


def clocked(make):
    """A model in which a clock of one second feeds each input of the actor, which is recorded."""

    def build(model):
        clock, actor = model.add("clock", DiscreteClock(1)), model.add("it", make())
        for port in actor._inputs:
            model.connect(clock.output, port)
        for number, port in enumerate(actor._outputs):
            model.connect(port, model.add(f"seen{number or ''}", Recorder()).input)

    return build


def resumed(build, folder, changes=()):
    """Stop at 2.5 and at 5 and go on each time, check that nothing differs, and give the last."""
    whole = Run(build, folder, 9, changes=changes)
    first = Run(build, folder, 2.5, save_at=2.5, changes=changes)
    assert not hasattr(first, "refusal"), first.refusal
    second = Run(build, folder, 5, start=first.checkpoint, save_at=5, changes=changes)
    assert not hasattr(second, "refusal"), second.refusal
    last = Run(build, folder, 9, start=second.checkpoint, changes=changes)
    assert any(last.rows.values())
    assert {n: first.rows[n] + second.rows[n] + last.rows[n] for n in whole.rows} == whole.rows
    return last
