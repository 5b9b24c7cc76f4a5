"""When a run speaks of a stall, and when it takes one for a deadlock."""

import collections

from federate_sdk.monitor.stalls import Observation, StallDetector


def federate(name, *awaited, time=0.0, parked=False):
    return {
        "name": name,
        "time": time,
        "state": "advancing" if awaited else "computing",
        "request": "TAR(9.0)" if awaited else None,
        "seconds": 5.0,
        "parked": parked,
        "waiting_for": list(awaited),
    }


def look(now, *federates, running=None, times=None, statistics=None):
    status = {"name": "f", "federates": list(federates)} if federates else None
    running = running or [each["name"] for each in federates]
    return Observation(now, status, statistics or {}, running, times or {})


def said(looks, seconds=20, paced=()):
    stalls, lines = StallDetector(paced=paced), {}
    for now in range(seconds):
        if line := stalls.notice_for(looks(now)):
            lines[now] = line
        assert stalls.deadlock is None
    return lines


def test_a_slow_federate_is_named_ever_more_rarely_and_is_no_deadlock():
    lines = said(lambda now: look(now, federate("a", "b", parked=True), federate("b")), 100)
    assert list(lines) == [4, 8, 16, 32, 64]
    assert lines[8].startswith("No progress for 8 s: a waits for b, which has been computing")


def test_a_federate_that_sleeps_for_the_wall_clock_is_said_to_be_paced():
    lines = said(lambda now: look(now, federate("a", "b"), federate("b")), paced={"a", "b"})
    assert lines[4].endswith("at 0.00 for 5 s; b is paced to the wall clock.")


def test_a_long_wait_for_a_federate_that_moves_is_no_stall():
    assert said(lambda now: look(now, federate("a", "b"), federate("b", time=now))) == {}
    below_horizon = said(lambda now: look(now, federate("a", "b"), federate("b"), times={"b": now}))
    assert below_horizon == {}


def test_messages_are_progress_where_nobody_manages_time():
    def chatting(now):
        counts = collections.defaultdict(int, interactions=now)
        return look(now, federate("a"), statistics={"a": counts})

    assert said(chatting) == {}


def test_a_federate_that_runs_free_hides_no_stall():
    lines = said(lambda now: look(now, federate("a", "b"), federate("b"), federate("c", time=now)))
    assert list(lines) == [4, 8, 16]
    assert "a waits for b" in lines[4]


def test_each_stall_is_counted_from_its_own_start():
    lines = said(lambda now: look(now, federate("a", "b"), federate("b", time=now // 10)))
    assert list(lines) == [4, 8, 14, 18]


def test_a_stall_in_which_nobody_waits_has_names_too():
    assert said(lambda now: look(now, running=["a", "b"]))[4].endswith("a, b have not joined.")
    line = said(lambda now: look(now, federate("a", time=2.5), running=["a", "b"]))[4]
    assert line.endswith("a is computing at 2.5; b has not joined.")
    left = {"a": collections.defaultdict(int)}
    line = said(lambda now: look(now, running=["a"], statistics=left))[4]
    assert line.endswith("a has left the federation, but not ended.")


def cycle(time=0.0, parked=True):
    return federate("a", "b", time=time, parked=True), federate("b", "a", parked=parked)


def test_a_deadlock_takes_two_looks():
    stalls = StallDetector()
    stalls.notice_for(look(0, *cycle()))
    assert stalls.deadlock is None
    stalls.notice_for(look(1, *cycle()))
    assert "a waits in TAR(9.0) for b; b waits in TAR(9.0) for a" in stalls.deadlock


def test_a_cycle_that_may_yet_be_broken_is_told_and_ends_nothing():
    assert "b waits in TAR(9.0) for a" in said(lambda now: look(now, *cycle(parked=False)))[4]
    assert "c has not joined" in said(lambda now: look(now, *cycle(), running="abc"))[4]
    assert said(lambda now: look(now, *cycle(time=now))) == {}
