import pytest

from firmware_sim.onvif import CameraServer, write_site
from tests.support.onvif import bridging, hurried


@pytest.fixture
def start(tmp_path, cleanup, mosquitto, start_probe):
    """start(cameras, **timing): their server, a bridge and a probe, for a test that plays the gateway."""

    def start(cameras, tilt_and_zoom=False, **options):
        probe = start_probe(mosquitto)
        server = cleanup.enter_context(CameraServer(hurried(cameras)))
        write_site(tmp_path / "site.geojson", server, tilt_and_zoom=tilt_and_zoom)
        return server, cleanup.enter_context(bridging(tmp_path / "site.geojson", mosquitto, **options)), probe

    return start
