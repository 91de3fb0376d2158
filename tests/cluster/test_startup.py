import re
import shutil
import subprocess
import sys

import pytest

from plumetrace.cluster.startup import private_environment

SCRIPT = """
import os, time
from plumetrace.cluster.startup import ray_session
before = dict(os.environ)
with ray_session(num_cpus=1):
    import ray
    assert ray.get(ray.remote(lambda: 6 * 7).remote()) == 42
    time.sleep(2)  # The head asks for its cloud provider shortly after it starts.
assert all(os.environ.get(name) == before.get(name) for name in ("HOME", "RAY_AUTH_TOKEN"))
"""


def test_a_private_ray_connects_only_to_loopback(tmp_path):
    # In a namespace with no other interface, so that even a failing run reaches no one.
    isolated = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    tools = all(map(shutil.which, ("unshare", "ip", "strace")))
    if not tools or subprocess.run([*isolated, "true"], capture_output=True, check=False).returncode:
        pytest.skip("needs strace, ip and the right to make a network namespace")
    log = tmp_path / "calls"
    traced = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,sendto", "-o", log]
    subprocess.run([*isolated, *traced, sys.executable, "-c", SCRIPT], check=True, timeout=200)
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', log.read_text()))
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


def test_the_private_home_keeps_the_users_aws_files(tmp_path, monkeypatch):
    (tmp_path / "real" / ".aws").mkdir(parents=True)
    (tmp_path / "real" / ".aws" / "config").write_text("[default]")
    (tmp_path / "private").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "real"))
    assert private_environment(tmp_path / "private")["HOME"] == str(tmp_path / "private")
    assert (tmp_path / "private" / ".aws" / "config").read_text() == "[default]"
