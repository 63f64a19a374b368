"""A throw-away certificate authority, made with openssl."""

import subprocess
from pathlib import Path

from tests.support.tools import require_tool

_NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
_DAYS = 365


class Certificates:
    """`ca`, which lasts `days`; a server certificate for localhost and 127.0.0.1; and more on demand."""

    def __init__(self, folder, days=_DAYS):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.ca, self._ca_key = self._make("authority", [], ["keyUsage=critical,keyCertSign,cRLSign"], days)
        self.server_cert, self.server_key = self.issue("server", "DNS:localhost,IP:127.0.0.1")

    def issue(self, name, alternative_names=None, days=_DAYS):
        """The certificate and key of `name`, signed by the authority."""
        extensions = ["basicConstraints=critical,CA:FALSE"]
        if alternative_names:
            extensions.append(f"subjectAltName={alternative_names}")
        return self._make(name, ["-CA", self.ca, "-CAkey", self._ca_key], extensions, days)

    def _make(self, name, signer, extensions, days):
        cert, key = self.folder / f"{name}.crt", self.folder / f"{name}.key"
        command = [require_tool("openssl"), "req", "-x509", *_NEW_KEY, "-subj", f"/CN={name}"]
        command += [*signer, "-days", str(days), "-out", cert, "-keyout", key]
        for extension in extensions:
            command += ["-addext", extension]
        subprocess.run(command, check=True, capture_output=True)
        return cert, key
