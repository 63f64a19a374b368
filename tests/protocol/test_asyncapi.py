import json
from pathlib import Path

from edgecov.protocol.api import OPERATIONS
from edgecov.protocol.asyncapi import document
from edgecov.protocol.topics import Kind, Topics
from tests.support.nodejs import run_script

COMMITTED = Path(__file__).parents[2] / "docs" / "asyncapi.json"


def test_the_committed_document_has_not_drifted():
    assert json.loads(COMMITTED.read_text()) == document(), (
        "run: python -m edgecov.protocol.asyncapi > docs/asyncapi.json"
    )


def test_it_has_a_channel_for_every_topic():
    addresses = [channel["address"] for channel in document()["channels"].values()]
    topics = [Topics("yard").parse(address.format(site="yard", node="cam1")) for address in addresses]
    assert {topic.kind for topic in topics} == set(Kind)
    assert {topic.name for topic in topics if topic.kind is Kind.RESPONSE} == OPERATIONS.keys()


def test_the_official_parser_accepts_it():
    assert run_script("check-asyncapi.js", COMMITTED) == {
        "parsed": True,
        "faults": [],
        "warnings": [],
        "refused": [],
    }


def test_the_official_parser_would_notice_a_fault(tmp_path):
    broken = document()
    del broken["components"]["schemas"]["Status"]
    (tmp_path / "broken.json").write_text(json.dumps(broken))
    assert run_script("check-asyncapi.js", tmp_path / "broken.json")["faults"]
