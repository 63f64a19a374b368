"""Home Assistant's MQTT discovery: a site as one device with four entities.

The entities read the retained `status` and send ordinary requests. A Home Assistant switch has a single
command topic, so both positions go to `request/pause`: the gateway must take `{"paused": false}` as `resume`.
"""

import json
import re
from typing import Any

from edgecov import __version__
from edgecov.protocol.topics import Topics


def discovery_messages(site: str, prefix: str = "homeassistant") -> list[tuple[str, bytes]]:
    """(topic, payload) pairs, to publish retained on each connection."""
    topics = Topics(site)
    device_id = f"edgecov_{_escaped(site)}"
    shared = {
        "device": {"identifiers": [device_id], "name": f"edgecov {site}", "sw_version": __version__},
        "origin": {"name": "edgecov", "sw_version": __version__},
        "availability_topic": topics.status,
        "availability_template": "{{ 'online' if value_json.online else 'offline' }}",
    }
    return [
        (
            f"{prefix}/{component}/{device_id}/{key}/config",
            json.dumps({**options, "unique_id": f"{device_id}_{key}", **shared}).encode(),
        )
        for (component, key), options in _entities(topics).items()
    ]


def _escaped(site: str) -> str:
    """Only [a-zA-Z0-9_-] may stand in a discovery topic. Different sites keep different names."""
    return re.sub(r"[^a-zA-Z0-9-]", lambda found: f"_{ord(found[0]):x}_", site)


def _entities(topics: Topics) -> dict[tuple[str, str], dict[str, Any]]:
    # A last will may hold nothing but `online`, hence the defaults in the templates.
    return {
        ("sensor", "coverage"): {
            "name": "Coverage",
            "icon": "mdi:radar",
            "state_topic": topics.status,
            "value_template": "{{ None if value_json.coverage is none "
            "else (100 * value_json.coverage | default(0)) | round(1) }}",
            "json_attributes_topic": topics.status,
            "json_attributes_template": "{{ {'momentary_coverage': value_json.get('momentary_coverage'), "
            "'revisit': value_json.get('revisit')} | tojson }}",
            "unit_of_measurement": "%",
            "state_class": "measurement",
        },
        ("sensor", "nodes"): {
            "name": "Nodes online",
            "icon": "mdi:cctv",
            "state_topic": topics.status,
            "value_template": "{{ value_json.nodes | default(0) }}",
            "state_class": "measurement",
        },
        ("button", "replan"): {
            "name": "Replan",
            "icon": "mdi:refresh",
            "command_topic": topics.request("replan"),
            "payload_press": "{}",
        },
        ("switch", "pause"): {
            "name": "Pause turning",
            "icon": "mdi:pause",
            "state_topic": topics.status,
            "value_template": "{{ 'ON' if value_json.paused | default(false) else 'OFF' }}",
            "state_on": "ON",
            "state_off": "OFF",
            "command_topic": topics.request("pause"),
            "payload_on": '{"paused": true}',
            "payload_off": '{"paused": false}',
        },
    }
