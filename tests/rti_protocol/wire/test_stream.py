"""Two streams joined in memory, by a connection that a test delays and cuts."""

from collections import deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rti_protocol.errors import ProtocolError
from rti_protocol.wire import stream
from rti_protocol.wire.framing import frame
from rti_protocol.wire.messages import encode
from rti_protocol.wire.stream import WINDOW, Stream, signal


class End:
    """One side: its stream, the frames that it has sent and got, and what is still on the wire."""

    def __init__(self):
        self.stream = Stream(self)
        self.sent, self.got, self.wire = [], [], deque()
        self.frame_received = self.got.append

    def backlog_changed(self):
        pass

    def send(self, size):
        self.sent.append(frame([encode((len(self.sent), bytes(size)))]))
        self.stream.send(self.sent[-1])


def connect(a, b):
    for end, taken in ((a, b.stream.rewind()), (b, a.stream.rewind())):
        end.wire.clear()
        end.stream.attach(end.wire.append, taken)


@given(
    st.lists(
        st.tuples(st.sampled_from("sssmmmhrbc"), st.booleans(), st.integers(0, 99)), min_size=30
    )
)
def test_no_cut_or_hold_loses_doubles_or_reorders_a_frame(moves):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream, "WINDOW", 150)
        patch.setattr(stream, "_REPORT_BYTES", 60)
        ends = End(), End()
        connect(*ends)
        for move, side, size in moves:
            this, other = ends[side], ends[not side]
            if move == "s":
                this.send(size)
            elif move == "m" and this.wire:
                other.stream.receive(this.wire.popleft())
            elif move in "hr":
                this.stream.hold(move == "h")
            elif move == "b":
                this.stream.beat()
            elif move == "c":
                connect(*ends)
        a, b = ends
        a.stream.hold(False)
        b.stream.hold(False)
        while a.wire or b.wire:
            for this, other in (ends, ends[::-1]):
                if this.wire:
                    other.stream.receive(this.wire.popleft())
    assert (a.got, b.got) == (b.sent, a.sent)
    assert max(a.stream.backlog, b.stream.backlog) < 60


def test_a_peer_that_ignores_the_window_is_refused():
    end = End()
    end.stream.hold(True)
    end.stream.receive(frame([encode(bytes(WINDOW))]))
    with pytest.raises(ProtocolError, match="unanswered"):
        end.stream.receive(frame([]))


@pytest.mark.parametrize("count", [-1, 3, 10**6, "12", None])
def test_a_count_that_ends_no_frame_is_refused(count):
    a = End()
    connect(a, End())
    a.send(5)
    with pytest.raises(ProtocolError):
        a.stream.receive(signal("taken", count))
