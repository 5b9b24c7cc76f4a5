"""When a wait gets a notice, and whose notices a run shows."""

import logging
from logging.handlers import BufferingHandler

from federate_sdk import no_progress
from federate_sdk.ambassador import watchdog
from federate_sdk.monitor import logs


def test_a_wait_gets_a_notice_each_time_that_it_has_doubled():
    schedule = no_progress.NoticeSchedule(10)
    assert [now for now in range(100) if schedule.is_due(0, now)] == [10, 20, 40, 80]


def test_a_caller_that_asks_late_gets_one_notice():
    schedule = no_progress.NoticeSchedule()
    assert [now for now in range(50, 70) if schedule.is_due(0, now)] == [50, 64]


def test_a_run_drops_a_watchdogs_notice_for_its_source_and_not_for_its_words():
    with logs.captured(handler := BufferingHandler(10)):
        no_progress.warn(watchdog.log, 4, "watchdog")
        no_progress.warn(logs.log, 4, "observer")
        no_progress.warn(logging.getLogger("model"), 4, "model")
    assert [record.getMessage() for record in handler.buffer] == [
        "No progress for 4 s: observer.",
        "No progress for 4 s: model.",
    ]
