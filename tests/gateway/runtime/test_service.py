"""The service's face to other threads, and what it says of its own health."""

import threading
import time

import pytest
from numba.core import event

from edgecov.config import Settings
from edgecov.gateway import GatewayService
from edgecov.gateway.common.outbox import Work
from edgecov.gateway.runtime import system_clock
from edgecov.gateway.timing import Timing
from tests.support.bench import no_map, square
from tests.support.waiting import wait_until


@pytest.fixture
def service(mosquitto, cleanup):
    service = GatewayService(
        Settings(budget=0.05), mosquitto.settings, no_map(), Timing(roll_call=0, settle=0)
    )
    cleanup.callback(service.stop)
    return service


def test_snapshots_requests_and_health_through_a_life(service, mosquitto, start_probe):
    assert service.submit("pause", {}).result(0).code == "unavailable"
    assert not service.health().ok
    service.start()
    wait_until(lambda: service.health() == (True, "serving"))
    start_probe(mosquitto).publish(
        "edgecov/v1/default/node/a/report", {"x": 1, "y": 2, "range": 9, "fov": 90}
    )
    wait_until(lambda: service.snapshot().plan, 90)
    assert service.submit("pin", {"node": "a", "azimuth": 5}).result(30).ok
    (node,) = wait_until(lambda: [node for node in service.snapshot().nodes if node.pin])
    assert (node.camera.x, node.state, node.target) == (1, "turning", 5)

    waiting = [service.submit("what-if", {"budget": 60}) for _ in range(3)]
    mosquitto.kill()
    wait_until(lambda: "broker" in service.health().reason)
    assert not service.snapshot().status.online
    service.stop()
    assert service.wait(0)
    assert all(future.done() for future in waiting)


def test_a_stalled_loop_is_unhealthy_and_a_fault_in_it_is_outlived(service, monkeypatch, caplog):
    service.start()
    wait_until(lambda: service.health().ok)
    released = threading.Event()

    def stall_and_fail():
        released.wait(30)
        raise RuntimeError("a fault")

    with monkeypatch.context() as patch:
        patch.setattr(service, "_timing", Timing(stalled=0.2))
        service._calls.put(stall_and_fail)
        wait_until(lambda: "stalled" in service.health().reason)
        assert not service.turning
    released.set()
    wait_until(lambda: "a fault" in caplog.text and service.health().ok)


def test_a_solve_that_hangs_starves_the_watchdog_and_a_panic_frees_its_lane(service, monkeypatch):
    service.start()
    released, results = threading.Event(), []

    def hang_and_panic(_):
        released.wait(30)
        raise SystemExit

    monkeypatch.setattr(service, "_hung_after", 0.05)
    service._workers.submit(Work("plan", hang_and_panic, results.append))
    wait_until(lambda: service.health().reason == "the solver is stalled")
    assert not service.turning
    released.set()
    assert isinstance(wait_until(lambda: results)[0], RuntimeError)
    wait_until(lambda: service.turning)


def test_any_failure_to_save_is_told_and_the_gateway_serves_on(
    mosquitto, start_service, tmp_path, monkeypatch
):
    service = start_service(mosquitto, timing={"save_retry": 0.05}, state=tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(service._store, "save", lambda _: 1 / 0)
        assert service.submit("pause", {}).result(30).ok
        wait_until(lambda: "cannot save" in str(service.snapshot().status.warnings))
    wait_until(lambda: not service.snapshot().status.warnings)
    assert service._store.load().edits.edits.paused


def test_hours_on_an_unset_clock_are_a_standing_warning(mosquitto, start_service, monkeypatch):
    monkeypatch.setattr(system_clock, "_kernel_error", lambda: 16_000_000)
    monkeypatch.setattr(system_clock, "_hardware_agrees", lambda: False)
    monkeypatch.setattr("edgecov.gateway.runtime.standing_warnings._CLOCK_GAP", 0)
    service = start_service(mosquitto, square(100))
    wait_until(lambda: service.snapshot().status.online)
    assert not service.snapshot().status.warnings
    yard = {"type": "Polygon", "coordinates": [[[0, 0], [9, 0], [9, 9], [0, 0]]]}
    assert service.submit("add-region", {"geometry": yard, "when": "08:00-18:00"}).result(30).ok
    wait_until(lambda: "not synchronised" in str(service.snapshot().status.warnings))
    monkeypatch.setattr(system_clock, "_kernel_error", lambda: 500)
    wait_until(lambda: not service.snapshot().status.warnings)


@pytest.mark.parametrize(("behind", "unset"), [(0, False), (86_400, True), (None, True)])
def test_a_hardware_clock_counts_only_if_it_kept_the_time(tmp_path, monkeypatch, behind, unset):
    assert system_clock._kernel_error() is None or 0 <= system_clock._kernel_error() <= 16_000_000
    monkeypatch.setattr(system_clock, "_kernel_error", lambda: 16_000_000)
    monkeypatch.setattr(system_clock, "_HARDWARE_CLOCK", tmp_path)
    if behind is not None:
        (tmp_path / "since_epoch").write_text(f"{time.time() - behind:.0f}\n")
    assert system_clock.clock_is_unset() == unset


def test_a_kernel_that_is_compiled_while_it_serves_shows_until_it_is_done(mosquitto, start_service, caplog):
    service = start_service(mosquitto)
    wait_until(lambda: not service.snapshot().status.warnings)
    with caplog.at_level("INFO"), event.trigger_event("numba:compile"):  # as numba does round each
        wait_until(lambda: "compiling" in str(service.snapshot().status.warnings))
        assert "compiling the solver's kernels" in caplog.text
    wait_until(lambda: not service.snapshot().status.warnings)
