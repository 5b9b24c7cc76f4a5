"""The worked examples of Cardoso and Siron (2018) and of Li (2015), over a real rtig."""

import pytest

from tests.support.commands import rows
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401
from tests.support.runs import TAR, federate

FD_PRODUCER = {"stop_time": 13, "params": {"period": 3, "offset": 3}}
FD_CONSUMER = {"stop_time": 20, "params": {"source": "prod1"}}


def seen(run, name, recorder="seen"):
    return [(float(t), int(m), float(v)) for t, m, v in rows(run.out / name / f"{recorder}.csv")]


F1_HISTORIES = [
    ({}, ["NMR(4) 4"]),
    (TAR(1), ["TAR(1) 1", "TAR(2) 2", "TAR(3) 3", "TAR(4) 4"]),
]


@pytest.mark.parametrize(("advance", "calls"), F1_HISTORIES)
async def test_fa_table_1(run, advance, calls):
    await run(f1=federate("idle", stop_time=4, **advance))
    assert (run.calls["f1"], run.times["f1"]) == (calls, [0, 4])


@pytest.mark.parametrize(("advance", "calls"), F1_HISTORIES)
async def test_fb_the_stop_time_is_reached_without_a_step_beyond_it(run, advance, calls):
    await run(
        f1=federate("idle", stop_time=4, **advance), f2=federate("idle", stop_time=5, **TAR(2))
    )
    assert (run.calls["f1"], run.times["f1"]) == (calls, [0, 4])
    assert (run.calls["f2"], run.times["f2"]) == (["TAR(2) 2", "TAR(4) 4"], [0, 5])


@pytest.mark.parametrize(("f1_advance", "f1_calls"), F1_HISTORIES)
@pytest.mark.parametrize(
    ("advance", "calls"),
    [({}, ["NMR(1) 1", "NMR(3) 3", "NMR(4) 4"]), (TAR(2), ["TAR(2) 2", "TAR(4) 4"])],
)
async def test_fc_internal_events(run, f1_advance, f1_calls, advance, calls):
    await run(
        f1=federate("idle", stop_time=4, **f1_advance),
        f3=federate("clock", stop_time=4, params={"period": 2, "offset": 1}, **advance),
    )
    assert (run.calls["f3"], run.times["f3"]) == (calls, [0, 1, 3, 4])
    assert (run.calls["f1"], run.times["f1"]) == (f1_calls, [0, 4])


@pytest.mark.parametrize(
    ("producer", "consumer", "events"),
    [
        pytest.param(TAR(7), TAR(8), [(8, 1, 0), (8, 2, 1), (16, 1, 2), (16, 2, 3)], id="6c"),
        pytest.param(TAR(7), {}, [(3, 1, 0), (6, 1, 1), (9, 1, 2), (12, 1, 3)], id="6d"),
        pytest.param({}, TAR(8), [(8, 1, 0), (8, 2, 1), (16, 1, 2), (16, 2, 3)], id="6e"),
        pytest.param({}, {}, [(3.1, 1, 0), (6.1, 1, 1), (9.1, 1, 2), (12.1, 1, 3)], id="6f"),
    ],
)
async def test_fd_figure_6(run, producer, consumer, events):
    await run(
        prod1=federate("producer", **FD_PRODUCER, **producer),
        cons1=federate("consumer", **FD_CONSUMER, **consumer),
    )
    assert seen(run, "cons1") == events


# Li gives the times of these two examples as an order and as places among steps of Ts = 10:
# sends at t1 = 5, t2 = 23 and t4 = 37, an internal event at t3 = 33, a reflection at t2' = 27.
def li_example(**advance):
    script = {"sends": [5, 23, 37], "internal": [33], "source": "peer"}
    return {
        "li": federate("scripted", stop_time=37, lookahead=1, params=script, **advance),
        "peer": federate(
            "scripted", stop_time=40, lookahead=1, params={"sends": [26], "source": "li"}
        ),
    }


async def test_li_3_1_2_ner(run):
    await run(**li_example())
    assert run.calls["li"] == ["NMR(5) 5", "NMR(23) 23", "NMR(33) 27", "NMR(33) 33", "NMR(37) 37"]
    assert run.times["li"] == [0, 5, 23, 27, 33, 37]
    assert [time for time, *_ in seen(run, "peer")] == [6, 24, 38]


async def test_li_4_4_tar(run):
    await run(**li_example(**TAR(10)))
    assert run.calls["li"] == ["TAR(10) 10", "TAR(20) 20", "TAR(30) 30"]
    assert run.times["li"] == [0, 5, 23, 30, 33, 37]
    # For the last, the text has the HLA time, against its own rule 4 of section 4.3.1.
    assert [time for time, *_ in seen(run, "peer")] == [5, 23, 37]


async def test_li_4_5_and_4_6_no_value_of_the_last_step_is_lost(run):
    clock = {"period": 12, "offset": 5}
    await run(
        prod1=federate("producer", stop_time=13, params={"period": 3, "offset": 0}, **TAR(4)),
        cons1=federate("consumer", stop_time=20, params={"source": "prod1", **clock}, **TAR(10)),
        cons2=federate("relay", stop_time=22, params={"source": "prod1", "delay": 1}, **TAR(10)),
        cons3=federate("consumer", stop_time=30, params={"source": "cons2"}, **TAR(10)),
        cons4=federate("consumer", stop_time=30, params={"source": "cons2"}),
    )

    def four_then_one(first, last):
        return [(first, 1, 0), (first, 2, 1), (first, 3, 2), (first, 4, 3), (last, 1, 4)]

    assert seen(run, "cons1") == seen(run, "cons2") == four_then_one(10, 20)
    assert seen(run, "cons3") == four_then_one(20, 30)
    assert seen(run, "cons4") == four_then_one(11, 21)
    # Section 4.5 says "5 and 7", and section 4.6 counts 5 + 2 * 12 = 29.
    assert [time for time, *_ in seen(run, "cons1", "internal")] == [5, 17]


async def test_li_4_6_b_a_send_at_the_end_of_a_step_arrives_a_step_later(run):
    await run(
        prod=federate("producer", stop_time=20, params={"period": 10, "offset": 0}, **TAR(10)),
        stepped=federate("consumer", stop_time=30, params={"source": "prod"}, **TAR(10)),
        exact=federate("consumer", stop_time=30, params={"source": "prod"}),
    )
    assert seen(run, "exact") == [(0.1, 1, 0), (10.1, 1, 1), (20.1, 1, 2)]
    assert seen(run, "stepped") == [(10, 1, 0), (20, 1, 1), (30, 1, 2)]


async def test_li_3_2_2_no_request_is_made_while_time_does_not_move(run):
    await run(f=federate("scripted", stop_time=2, params={"sends": [0, 0, 2, 2, 2]}))
    assert run.calls["f"] == ["NMR(2) 2"]
