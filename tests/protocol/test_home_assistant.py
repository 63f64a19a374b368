import json
import re

from hypothesis import given
from hypothesis import strategies as st

from edgecov.protocol.api import Status
from edgecov.protocol.home_assistant import discovery_messages
from edgecov.protocol.topics import name_fault

DISCOVERY_TOPIC = re.compile(r"homeassistant/(sensor|button|switch)/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config")
sites = st.text(st.sampled_from("a_5f -é.'\"{}"), min_size=1, max_size=6).filter(
    lambda name: not name_fault(name)
)


def entities(site="default"):
    return {topic.split("/")[-2]: json.loads(payload) for topic, payload in discovery_messages(site)}


def test_a_site_is_one_device_with_four_entities():
    assert [topic for topic, _ in discovery_messages("yard", "home/ha")] == [
        "home/ha/sensor/edgecov_yard/coverage/config",
        "home/ha/sensor/edgecov_yard/nodes/config",
        "home/ha/button/edgecov_yard/replan/config",
        "home/ha/switch/edgecov_yard/pause/config",
    ]
    assert {tuple(each["device"]["identifiers"]) for each in entities("yard").values()} == {("edgecov_yard",)}


def test_templates_read_only_fields_of_the_status():
    read = set(re.findall(r"value_json\.(?:get\(')?(\w+)", json.dumps(entities())))
    assert (
        read
        == {"online", "coverage", "momentary_coverage", "revisit", "nodes", "paused"}
        <= Status.model_fields.keys()
    )


@given(st.sets(sites, min_size=2, max_size=8))
def test_any_site_name_gives_legal_topics_and_ids_of_its_own(names):
    messages = [message for name in names for message in discovery_messages(name)]
    assert all(DISCOVERY_TOPIC.fullmatch(topic) for topic, _ in messages)
    assert len({json.loads(payload)["unique_id"] for _, payload in messages}) == len(messages)
