import asyncio
import os
import shutil
import socket
import subprocess
import sys

import pytest

from plumetrace.errors import InputError
from plumetrace.serving.access import check_exposure, is_authorized, token_digest
from plumetrace.serving.metrics import Metrics
from plumetrace.serving.problems import UnavailableError
from plumetrace.serving.service import Service
from plumetrace.serving.settings import read_settings

# A cluster whose Serve was started on every interface, as a Serve config would do it.
ON_AN_OPEN_CLUSTER = """
import os, subprocess, sys
import requests
from plumetrace.cluster.startup import ray_session

with ray_session():
    import ray
    from ray import serve
    from plumetrace.serving.app import Localization
    from plumetrace.serving.running import failures
    from plumetrace.serving.settings import Settings

    serve.start(http_options={"host": "0.0.0.0", "port": 8000})
    # Alone and tried once, since each replica takes seconds to start.
    ingress = serve.deployment(serve.ingress()(Localization), max_constructor_retry_count=1)
    try:
        serve.run(ingress.bind(Settings(store=sys.argv[1]), None, (), None), name="unguarded")
    except RuntimeError:
        assert "Set PLUMETRACE_API_TOKEN" in failures("unguarded"), serve.status()
    else:
        sys.exit("It served without a token.")
    serve.delete("unguarded")

    address = ray.get_runtime_context().gcs_address
    command = [sys.executable, "-m", "plumetrace", "serve", "--store", sys.argv[1], "--address", address]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode == 2 and "already listens on 0.0.0.0:8000" in refused.stderr, refused.stderr

    # The token is the command's alone: the cluster's processes were started without it.
    environment = os.environ | {"PLUMETRACE_API_TOKEN": "secret", "PLUMETRACE_MONITORS": "0"}
    command += ["--host", "0.0.0.0"]
    joined = subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)
    try:
        assert any("Ready at" in line for line in joined.stderr)
        url = "http://127.0.0.1:8000/v1/buildings"
        assert requests.get(url).status_code == 401
        assert requests.get(url, headers={"Authorization": "Bearer secret"}).json() == {"buildings": []}
    finally:
        joined.terminate()
    assert joined.wait() == 0
    assert not serve.status().applications
    assert ray.get(ray.remote(lambda: "alive").remote()) == "alive"
"""


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("PLUMETRACE_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="module")
def isolated():
    """Runs Python where the only interface is loopback, so that a failing guard exposes nothing."""
    prefix = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("needs ip and the right to make a network namespace")
    return lambda *words: subprocess.run(
        [*prefix, sys.executable, *words], capture_output=True, text=True, timeout=600
    )


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example", "127.0.0.1.example"])
def test_beyond_loopback_needs_a_token_or_consent(host):
    with pytest.raises(InputError, match="PLUMETRACE_API_TOKEN"):
        check_exposure(host, None, allow_no_token=False)
    check_exposure(host, None, allow_no_token=True)
    check_exposure(host, b"digest", allow_no_token=False)


def test_a_blank_token_is_none_and_a_final_newline_is_dropped(monkeypatch):
    monkeypatch.setenv("PLUMETRACE_API_TOKEN", " \n")
    assert token_digest() is None
    monkeypatch.setenv("PLUMETRACE_API_TOKEN", "secret\n")
    assert is_authorized(b"bearer secret", token_digest())
    assert not is_authorized(b"Bearer secre", token_digest())


def test_an_argument_wins_over_its_variable(monkeypatch):
    monkeypatch.setenv("PLUMETRACE_CACHE_MB", "5")
    monkeypatch.setenv("PLUMETRACE_STORE", "s3://a")
    settings = read_settings({"store": "s3://b", "cache_mb": None})
    assert (settings.store, settings.cache_mb) == ("s3://b", 5)
    with pytest.raises(InputError, match="no option 'cache'"):
        read_settings({"cache": 1})


def test_a_replica_is_not_ready_while_no_node_can_run_chains(tmp_path):
    service = Service(read_settings({"store": str(tmp_path)}), (), Metrics("replica"))
    with pytest.raises(UnavailableError, match="ready to run chains"):
        asyncio.run(service.check_ready())


def test_the_command_refuses_a_port_in_use(run, tmp_path):
    with socket.create_server(("127.0.0.1", 0), reuse_port=True) as taken:
        result = run("serve", "--store", tmp_path, "--port", taken.getsockname()[1])
    assert result.returncode == 2
    assert "--port" in result.stderr


def test_the_command_refuses_to_be_open_to_all(isolated, tmp_path):
    result = isolated("-m", "plumetrace", "serve", "--store", tmp_path, "--host", "0.0.0.0")
    assert result.returncode == 2
    assert "--allow-no-token" in result.stderr


def test_the_guard_holds_on_a_cluster_that_others_started(isolated, tmp_path):
    result = isolated("-c", ON_AN_OPEN_CLUSTER, tmp_path)
    assert result.returncode == 0, result.stderr
