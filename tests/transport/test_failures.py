import re
import socket
import ssl
import subprocess

import pytest

from edgecov.transport import explain_error
from tests.support.brokers.certificates import Certificates
from tests.support.process import ROOT


def test_a_strict_refusal_of_the_right_authority_is_not_blamed_on_the_setting(tmp_path, start_mosquitto):
    certificates = Certificates(tmp_path)
    lax = ["-key", tmp_path / "authority.key", "-subj", "/CN=authority", "-out", certificates.ca]
    subprocess.run(["openssl", "req", "-x509", *lax], check=True, capture_output=True)  # it has no key usage
    broker = start_mosquitto(tls=certificates)

    def shake_hands(flags):
        context = ssl.create_default_context(cafile=certificates.ca)
        context.verify_flags = flags
        with socket.create_connection((broker.host, broker.port)) as plain:
            context.wrap_socket(plain, server_hostname=broker.host).close()

    shake_hands(ssl.VERIFY_DEFAULT)
    with pytest.raises(ssl.SSLCertVerificationError) as refusal:
        shake_hands(ssl.VERIFY_X509_STRICT)  # the default from Python 3.13
    explanation = explain_error(broker.settings, refusal.value)
    assert "keyUsage" in explanation
    assert "set ca_file" not in explanation

    # The manual's fix keeps the key, so what the authority has signed stays good.
    fix = re.search(r"(?ms)^openssl req .*?(?=^```)", (ROOT / "docs/brokers.md").read_text())[0]
    fix = fix.replace("ca.", "authority.")
    subprocess.run(fix, shell=True, cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "new-authority.crt").replace(certificates.ca)
    shake_hands(ssl.VERIFY_X509_STRICT)
