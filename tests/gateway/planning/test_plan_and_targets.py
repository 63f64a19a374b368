"""The plan is kept apart from the targets, and each job has a cancellation of its own."""

import threading

from edgecov.gateway.common.outbox import Work
from edgecov.gateway.runtime.workers import Workers
from tests.support.waiting import wait_until


def test_a_pin_that_ends_before_any_plan_gives_the_planned_pose_back(field):
    planned, version = field.azimuths()["n0"], field.plan["version"]
    field.request("pause")
    field.request("pin", node="n0", azimuth=(planned + 90) % 360)
    field.run(3)
    field.restart()
    assert field.request("get-node", node="n0")["data"]["target"] == (planned + 90) % 360
    field.request("release", node="n0")
    assert field.request("get-node", node="n0")["data"]["target"] == planned
    assert field.plan["version"] == version


def test_a_pause_cancels_the_plan_in_hand_and_no_other_job(field):
    version, field.held_work = field.plan["version"], []
    field.kill("n0")
    field.run(6)
    field.publish("request/what-if", {"without": ["n1"]})
    field.request("pause")
    assert {work.lane: work.cancellation.is_set() for work in field.held_work} == {
        "plan": True,
        "what-if": False,
    }
    field.finish_work()
    assert field.messages("response/what-if")[-1]["ok"]
    assert field.plan["version"] == version
    field.request("resume")
    field.run(3)
    assert (field.plan["version"], field.plan["cause"]) == (version + 1, "lost")


def test_workers_end_one_job_without_the_others_and_all_when_they_stop():
    done, running = [], threading.Semaphore(0)
    workers = Workers(lambda call: call())

    def work(lane):
        def run(stop):
            running.release()
            return wait_until(stop.is_set) and lane

        return Work(lane, run, done.append)

    jobs = [work("plan"), work("what-if")]
    for job in jobs:
        workers.submit(job)
        assert running.acquire(timeout=30)
    jobs[0].cancellation.set()
    assert wait_until(lambda: done) == ["plan"]
    workers.stop()
    assert done == ["plan", "what-if"]
