"""A real S3 server on loopback, for tests."""

import os
import secrets
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

BUCKET = "plumetrace"
# How long rclone trusts a listing. At zero it spins, and soon stops answering.
LISTING_S = 0.25


class S3Server:
    """`rclone serve s3` over a folder. It can stop, and start again at the same address."""

    def __init__(self, root):
        self.root = root
        (root / "data" / BUCKET).mkdir(parents=True)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.key, self.secret = secrets.token_hex(10), secrets.token_hex(20)
        self.environment = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_ACCESS_KEY_ID": self.key,
            "AWS_SECRET_ACCESS_KEY": self.secret,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }
        self.process = None

    def new_store(self):
        """The s3:// address of an empty store."""
        return f"s3://{BUCKET}/{secrets.token_hex(4)}"

    def folder(self, store):
        """Where the server keeps a store's files. What is next copied or changed there shows in S3."""
        time.sleep(LISTING_S)
        return self.root / "data" / store.removeprefix("s3://")

    def start(self):
        if self.process:
            return
        command = [Path(sys.executable).with_name("rclone"), "serve", "s3", self.root / "data"]
        command += ["--addr", f"127.0.0.1:{self.port}", "--auth-key", f"{self.key},{self.secret}"]
        command += ["--config", os.devnull, "--cache-dir", self.root / "cache"]
        command += ["--dir-cache-time", f"{LISTING_S}s"]
        with (self.root / "log").open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        while self.process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.05)
        raise RuntimeError(f"rclone did not start: {(self.root / 'log').read_text()}")

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    """From here on the AWS settings of this process and its children lead to this server alone."""
    server = S3Server(tmp_path_factory.mktemp("s3"))
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in server.environment.items():
            patch.setenv(name, value)
        server.start()
        yield server
        server.stop()
