import dataclasses
import random
import subprocess
import traceback

import pytest

from edgecov.errors import ConfigError
from edgecov.transport import Backoff, BrokerSettings, make_client
from tests.support.tools import require_tool


@pytest.mark.parametrize(
    ("given", "url"),
    [
        ("mqtt://pi.local", "mqtt://pi.local:1883"),
        ("MQTTS://pi.local/", "mqtts://pi.local:8883"),
        ("tcp://10.0.0.2:99", "mqtt://10.0.0.2:99"),
        ("my_broker:1884", "mqtt://my_broker:1884"),
        ("ssl://[::1]:5", "mqtts://[::1]:5"),
    ],
)
def test_urls_are_normalised(given, url):
    assert BrokerSettings(given).url == url


@pytest.mark.parametrize(
    ("written", "password"), [("s3cret", "s3cret"), ("s3%40t", "s3@t"), ("s3/#?@:", "s3/#?@:")]
)
def test_a_password_in_the_url_is_used_and_never_shown(written, password):
    settings = BrokerSettings(f"mqtt://ann:{written}@host")
    assert (settings.username, settings.password, settings.url) == ("ann", password, "mqtt://host:1883")
    assert "s3" not in repr(settings)
    assert dataclasses.replace(settings, password="other").password == "other"


@pytest.mark.parametrize(
    "url",
    [
        "http://a:s3cret@h",
        "mqtt://a:s3cret",
        "mqtt://a:s3cret@",
        "mqtt://a:s3cret@h:99999",
        "mqtt://a..b",
        "",
    ],
)
def test_a_bad_url_is_refused_without_quoting_it(url):
    with pytest.raises(ConfigError, match="the broker's") as refusal:
        BrokerSettings(url)
    assert "s3cret" not in "".join(traceback.format_exception(refusal.value))


def test_a_password_file_gives_its_first_line(tmp_path):
    (path := tmp_path / "password").write_bytes(b"\xef\xbb\xbf pass word\r\nmore\n")
    assert BrokerSettings("host", username="ann", password_file=path).password == " pass word"


@pytest.mark.parametrize(
    ("url", "options", "reason"),
    [
        ("mqtt://h", {"password": "x"}, "needs a username"),
        ("mqtt://h", {"username": "a", "password": "x" * 70_000}, "password is too long"),
        ("mqtt://h", {"username": "a", "password": "\udcff"}, "password is too long, or is not UTF-8"),
        ("mqtt://h", {"username": "a", "password_file": "absent"}, "cannot read the password file"),
        ("mqtt://h", {"username": "a", "password_file": "empty"}, "is empty"),
        ("mqtt://h", {"ca_file": "empty"}, "use mqtts://"),
        ("mqtts://h", {"key_file": "empty"}, "needs cert_file"),
        ("mqtts://h", {"ca_file": "absent"}, "cannot read absent"),
        ("mqtts://h", {"ca_file": "empty"}, "not a PEM certificate"),
        ("mqtts://h", {"cert_file": "empty"}, "not a PEM certificate and its key"),
    ],
)
def test_unusable_settings_are_explained(url, options, reason, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").touch()
    with pytest.raises(ConfigError, match=reason):
        make_client(BrokerSettings(url, **options), "id")


def test_a_key_with_a_passphrase_is_an_error_and_not_a_prompt(certificates, tmp_path):
    locked = tmp_path / "locked.key"
    lock = ["pkey", "-in", certificates.server_key, "-aes128", "-passout", "pass:abcd", "-out", locked]
    subprocess.run([require_tool("openssl"), *lock], check=True)
    with pytest.raises(ConfigError, match="needs a passphrase"):
        make_client(BrokerSettings("mqtts://h", cert_file=certificates.server_cert, key_file=locked), "id")


def test_back_off_doubles_to_its_ceiling_with_jitter():
    backoff = Backoff(1, 8, random.Random(0))
    delays = [backoff.next_delay() for _ in range(6)]
    assert all(top / 2 <= delay <= top for delay, top in zip(delays, [1, 2, 4, 8, 8, 8], strict=True))
    assert len(set(delays)) == 6
    backoff.reset()
    assert backoff.next_delay() <= 1
