"""The examples in docs/firmware.md, run as they are printed."""

import json
import re
import subprocess

import msgpack

from edgecov.protocol.codec import Encoding, decode, encode
from edgecov.protocol.messages import Report, Rollcall, Target
from tests.support.process import ROOT
from tests.support.tools import require_tool

C_MAIN = """
#include <stdio.h>
int main(void) {
    uint8_t buffer[69];
    fwrite(buffer, 1, write_report(buffer, 60.17, 24.94, 135.5, 7), stdout);
    fwrite(buffer, 1, write_report(buffer, 60.17, 24.94, 135.5, -1), stdout);
}
"""


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/firmware.md").read_text(), re.S)


def example_bytes():
    """Of each hex block: the bytes at the start of its lines."""
    return [
        bytes.fromhex("".join(re.findall(r"^(?:[0-9a-f]{2} +)+", block, re.M))) for block in blocks("hex")
    ]


def test_the_example_bytes_are_what_the_codec_reads_and_writes():
    (report_text, target_text), (report, target) = blocks("json"), example_bytes()
    assert msgpack.unpackb(report) == json.loads(report_text)
    assert decode(report, Report) == decode(report_text.encode(), Report)
    assert encode(decode(target_text.encode(), Target), Encoding.MSGPACK) == target
    assert encode(decode(target, Target), Encoding.JSON).decode() == target_text.strip()


def test_the_c_example_writes_those_bytes(tmp_path):
    (source := tmp_path / "report.c").write_text(blocks("c")[0] + C_MAIN)
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror"]
    subprocess.run([require_tool("cc"), *flags, source, "-o", tmp_path / "report"], check=True)
    written = subprocess.check_output([tmp_path / "report"])
    assert written[:69] == example_bytes()[0]
    assert decode(written[69:], Report) == decode(written[:69], Report).model_copy(update={"seq": None})


def test_the_python_example_is_a_working_node(mosquitto, start_probe, start_edgecov):
    probe = start_probe(mosquitto)
    start_edgecov(mosquitto.url, program=["-c", blocks("python")[0]])
    report = probe.wait_for("edgecov/v1/default/node/cam1/report").topic
    probe.publish(report.replace("report", "target"), {"azimuth": 100, "seq": 1})
    assert probe.wait_for(report, lambda data: "seq" in data).data["azimuth"] == 100


def test_the_protocol_page_lists_every_field():
    page = (ROOT / "docs/protocol.md").read_text()
    rows = " ".join(re.findall(r"^\| (.*?) \|", page, re.M))
    fields = [*Report.model_fields, *Target.model_fields, *Rollcall.model_fields]
    assert [field for field in fields if f"`{field}`" not in rows] == []
