"""The check of what a frame claims to hold."""

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rti_protocol.errors import ProtocolError
from rti_protocol.wire import decoded_size
from rti_protocol.wire.framing import frame, unframe_untrusted
from rti_protocol.wire.messages import encode

scalars = st.none() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text() | st.binary()
extensions = st.builds(msgpack.ExtType, st.just(1), st.binary(max_size=20))
values = st.recursive(
    scalars | extensions,
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=25,
)


@given(values)
def test_the_size_check_ends_exactly_where_a_value_does(value):
    data = encode([value, None])
    decoded_size.check_decoded_size(data, 0)
    with pytest.raises(ProtocolError, match="ends before"):
        decoded_size.check_decoded_size(data[:-1], 0)


def test_a_long_honest_list_passes():
    names = [f"instance {n}" for n in range(100_000)]
    assert unframe_untrusted(frame([encode(names)])) == [names]
