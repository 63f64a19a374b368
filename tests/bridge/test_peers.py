"""Each of our two sides against another project's: ipycam is a server, and onvif-zeep-async a client."""

import asyncio
import importlib
import math
import types
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from firmware_sim.onvif import PASSWORD, USERNAME, CameraServer, OnvifCamera, Quirk
from firmware_sim.onvif.documents import NAMESPACES, envelope
from tests.support.onvif import bridging, serving
from tests.support.tools import missing

NODE = "edgecov/v1/default/node/cam"


def peer(name):
    try:
        return importlib.import_module(name)
    except ImportError as error:
        return missing(f"{name} cannot be imported: {error}")


def test_the_bridge_drives_ipycam(tmp_path, cleanup, mosquitto, start_probe, monkeypatch):
    ipycam = peer("ipycam")
    monkeypatch.chdir(tmp_path)  # it keeps its presets in the working folder
    # Only its handler: a whole IPCamera would join a multicast group, and listen on every interface.
    config = ipycam.CameraConfig(local_ip="127.0.0.1", username=USERNAME, password=PASSWORD)
    assert config.auth_enabled
    ptz = ipycam.PTZController()
    cleanup.callback(ptz.stop)
    camera = types.SimpleNamespace(config=config, onvif=ipycam.ONVIFService(config, ptz))
    server = cleanup.enter_context(
        serving(type("Handler", (ipycam.IPCameraHTTPHandler,), {"camera": camera}))
    )
    config.onvif_port = server.server_port
    (site := tmp_path / "site.csv").write_text(
        "id,lat,lon,range,fov,fov_min,tilt_min,tilt_max,onvif,pan_zero,pan_scale,tilt_scale\n"
        f"cam,60.17,24.94,40,90,22.619865,-40,40,{server.url},90,-120,40\n"
    )
    probe = start_probe(mosquitto)
    cleanup.enter_context(bridging(site, mosquitto))

    first = probe.wait_for(f"{NODE}/report").data
    assert (first["azimuth"], first["pan_min"], first["pan_max"]) == (90, 330, 210)
    probe.publish(f"{NODE}/target", {"azimuth": 30, "tilt": -10, "fov": 53.130102, "seq": 1})
    assert probe.wait_for(f"{NODE}/report", lambda data: "seq" in data).data["range"] == pytest.approx(
        80, 1e-3
    )
    assert (ptz.state.pan, ptz.state.tilt, ptz.state.zoom) == pytest.approx((0.5, -0.25, 0.25))
    ptz.absolute_move(pan=-0.5)
    assert probe.wait_for(f"{NODE}/report", lambda data: data["fixed"]).data["azimuth"] == 150


def test_onvif_zeep_async_drives_the_simulated_camera(cleanup):
    onvif = peer("onvif")
    camera = OnvifCamera("cam", [Quirk.TOKEN_ONLY, Quirk.WRONG_CLOCK, Quirk.DEGREES], pan_zero=100)
    camera.motors.speed = 1e12
    port = int(cleanup.enter_context(CameraServer([camera])).url("cam").split(":")[2].split("/")[0])

    async def drive():
        wsdl = str(Path(onvif.__file__).parent / "wsdl")
        client = onvif.ONVIFCamera(
            "127.0.0.1", port, USERNAME, PASSWORD, wsdl, no_cache=True, adjust_time=True
        )
        try:
            await client.update_xaddrs()
            about = await (await client.create_devicemgmt_service()).GetDeviceInformation()
            profiles = await (await client.create_media_service()).GetProfiles()
            [profile] = [each for each in profiles if each.PTZConfiguration]
            ptz = await client.create_ptz_service()
            [node] = await ptz.GetNodes()
            options = await ptz.GetConfigurationOptions(
                {"ConfigurationToken": profile.PTZConfiguration.token}
            )
            degrees = options.Spaces.AbsolutePanTiltPositionSpace[1]
            assert (about.SerialNumber, node.token, degrees.XRange.Max) == ("cam", "head", 180)
            position = {"PanTilt": {"x": 45, "y": -40, "space": degrees.URI}, "Zoom": {"x": 0.5}}
            await ptz.AbsoluteMove({"ProfileToken": profile.token, "Position": position})
            return await ptz.GetStatus({"ProfileToken": profile.token})
        finally:
            await client.close()

    status = asyncio.run(drive())
    assert (camera.motors.azimuth, camera.access.bad_logins) == (145, 0)
    assert (status.Position.PanTilt.x, status.Position.PanTilt.y, status.Position.Zoom.x) == (0.25, 0, 0.5)
    assert status.MoveStatus.PanTilt == "IDLE"


def test_onvif_zeep_async_takes_a_recorders_profiles_limits_presets_and_stepwise_moves(cleanup):
    onvif = peer("onvif")
    limited = [Quirk.ZOOM_LIMITS, Quirk.ENDLESS_LIMITS, Quirk.ENDLESS_DEGREES]
    free = OnvifCamera("free", [Quirk.BEHIND_RECORDER, Quirk.TOKEN_ONLY, *limited])
    listed = OnvifCamera("listed", [Quirk.BEHIND_RECORDER, Quirk.PRESETS_ONLY])
    free.motors.speed = listed.motors.speed = 1e12
    port = urlsplit(cleanup.enter_context(CameraServer([free, listed])).url("listed")).port

    async def drive():
        client = onvif.ONVIFCamera(
            "127.0.0.1", port, USERNAME, PASSWORD, str(Path(onvif.__file__).parent / "wsdl"), no_cache=True
        )
        try:
            await client.update_xaddrs()
            profiles = {
                each.token: each.PTZConfiguration
                for each in await (await client.create_media_service()).GetProfiles()
            }
            limits, ptz = profiles["free-main"], await client.create_ptz_service()
            assert limits.PanTiltLimits.Range.XRange.Max == math.inf
            assert limits.ZoomLimits.Range.XRange.Max == 0.5
            nodes = [each.token for each in await ptz.GetNodes()]
            assert nodes == [limits.NodeToken, profiles["listed-main"].NodeToken]
            spaces = (await ptz.GetConfigurationOptions({"ConfigurationToken": limits.token})).Spaces
            assert spaces.AbsolutePanTiltPositionSpace[1].XRange.Min == -math.inf
            assert spaces.RelativeZoomTranslationSpace[0].XRange.Min == -1
            assert spaces.ContinuousPanTiltVelocitySpace[0].YRange.Min == -1
            with pytest.raises(peer("zeep").exceptions.Fault) as refusal:
                await ptz.GetStatus({"ProfileToken": "preview"})
            assert refusal.value.subcodes[0].localname == "NoPTZProfile"
            own = {"ProfileToken": "free-main"}
            await ptz.RelativeMove({**own, "Translation": {"PanTilt": {"x": 0.5, "y": 0}}})
            assert (await ptz.GetStatus(own)).Position.PanTilt.x == 650
            await ptz.ContinuousMove(
                {**own, "Velocity": {"Zoom": {"x": 0.1}}, "Timeout": timedelta(seconds=50)}
            )
            assert free.motors.is_moving
            await ptz.Stop(own)
            last = (await ptz.GetPresets({"ProfileToken": "listed-main"}))[-1]
            await ptz.GotoPreset({"ProfileToken": "listed-main", "PresetToken": last.token})
            return last.Name
        finally:
            await client.close()

    assert (asyncio.run(drive()), listed.motors.azimuth, free.motors.is_moving) == ("view 8", 157.5, False)


def test_the_replies_of_every_quirk_fit_onvifs_schemas():
    """Strictly, which onvif-zeep-async by itself is not. It has no description of the newer media service."""
    onvif, zeep, etree = peer("onvif"), peer("zeep"), peer("lxml.etree")
    folder = Path(onvif.__file__).parent / "wsdl"
    files = {"device_service": "devicemgmt", "media": "media", "ptz": "ptz"}
    offline = peer("onvif.transport").ASYNC_TRANSPORT
    clients = {
        path: zeep.Client(str(folder / f"{name}.wsdl"), transport=offline) for path, name in files.items()
    }
    calls = {
        "device_service": ["GetSystemDateAndTime", "GetDeviceInformation", "GetCapabilities", "GetServices"],
        "media": ["GetProfiles"],
        "ptz": ["GetNodes", "GetConfigurationOptions", "GetStatus", "GetPresets", "GotoPreset", "Stop"],
    }
    calls["ptz"] += ["RelativeMove", "ContinuousMove"]
    parsed = set()
    for quirk in set(Quirk) - {Quirk.SLOPPY_XML, Quirk.RAW_AMPERSAND}:  # which are not XML, on purpose
        camera = OnvifCamera("cam", [quirk])
        camera.access.admits = lambda *_: True
        arguments = f"<ProfileToken>{camera.profile}</ProfileToken><PresetToken>1</PresetToken>"
        for path, client in clients.items():
            namespace = NAMESPACES[{"device_service": "tds", "media": "trt", "ptz": "tptz"}[path]]
            for call in calls[path]:
                request = envelope(f'<{call} xmlns="{namespace}">{arguments}</{call}>')
                reply = camera.answer("http://camera.invalid", f"/onvif/{path}", "", request)
                if reply.status == 200:
                    element = client.get_element(f"{{{namespace}}}{call}Response")
                    element.parse(etree.fromstring(reply.content)[0][0], client.wsdl.types)
                    parsed.add(call)
    assert parsed == {call for each in calls.values() for call in each}
