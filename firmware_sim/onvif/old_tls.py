"""TLS as old cameras have it: a certificate of their own, and only RSA key exchange."""

import hashlib
import ssl
import subprocess
import tempfile
from pathlib import Path

from edgecov.errors import EdgecovError


def rsa_only() -> tuple[ssl.SSLContext, str]:
    """A server's context, and the fingerprint of its certificate."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("kRSA")
    with tempfile.TemporaryDirectory() as folder:
        key, certificate = Path(folder, "key"), Path(folder, "certificate")
        request = ("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=camera")
        try:
            subprocess.run(
                ["openssl", *request, "-keyout", key, "-out", certificate], check=True, capture_output=True
            )
        except (OSError, subprocess.CalledProcessError):
            raise EdgecovError("the quirk rsa-only needs the program openssl, for a certificate") from None
        context.load_cert_chain(certificate, key)
        return context, hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate.read_text())).hexdigest()
