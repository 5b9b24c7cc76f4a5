import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rti_protocol.errors import MessageTooLarge, ProtocolError
from rti_protocol.wire import framing
from rti_protocol.wire.framing import FrameReader, frame, unframe
from rti_protocol.wire.messages import encode

messages = st.lists(st.lists(st.integers(0, 99) | st.binary() | st.text()), min_size=1)


@given(st.lists(messages, max_size=5), st.data())
def test_frames_survive_any_split_of_the_stream(batches, data):
    stream = b"".join(frame([encode(m) for m in batch]) for batch in batches)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)))))
    reader = FrameReader()
    pieces = [stream[a:b] for a, b in zip([0, *cuts], [*cuts, len(stream)], strict=True)]
    assert [unframe(whole) for piece in pieces for whole in reader.feed(piece)] == batches


def test_a_frame_is_a_big_endian_length_and_a_msgpack_array():
    assert frame([encode([9, 1])]) == bytes.fromhex("00000008 dd00000001 920901")


def test_a_length_above_the_limit_is_refused_before_its_body_comes():
    with pytest.raises(ProtocolError, match="limit is 134,217,728 bytes"):
        FrameReader().feed(struct.pack(">I", framing.FRAME_LIMIT + 1))


def test_messages_beyond_the_limit_spill_into_further_frames(monkeypatch):
    monkeypatch.setattr(framing, "FRAME_LIMIT", 100)
    sent = [[n, bytes(40)] for n in range(7)]
    frames = FrameReader(100).feed(frame([encode(m) for m in sent]))
    assert [m for whole in frames for m in unframe(whole)] == sent
    with pytest.raises(MessageTooLarge):
        frame([encode(bytes(100))])


@given(messages, st.lists(st.tuples(st.integers(0), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_mutated_stream_decodes_or_raises_our_error(batch, mutations):
    stream = bytearray(frame([encode(m) for m in batch]))
    for place, byte in mutations:
        stream[place % len(stream)] = byte
    try:
        assert all(isinstance(unframe(whole), list) for whole in FrameReader().feed(bytes(stream)))
    except ProtocolError as error:
        assert "frame" in str(error)


def test_deep_nesting_is_refused():
    body = b"\x91" * 100_000 + b"\x00"
    with pytest.raises(ProtocolError):
        unframe(struct.pack(">I", len(body)) + body)
