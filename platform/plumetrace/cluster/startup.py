"""The one place where Ray is started or joined, so that it never contacts another host."""

import logging
import os
import re
import secrets
import socket
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from plumetrace.errors import InputError, PlumetraceError

QUIET_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, workers would otherwise reinstall the project.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "TF_CPP_MIN_LOG_LEVEL": "2",
}
# Nothing reads a private Ray's metrics or task records.
UNOBSERVED = {"RAY_enable_metrics_collection": "0", "RAY_task_events_report_interval_ms": "0"}
CONNECT_S = 5
# A head speaks gRPC, so it answers this greeting with a frame of settings.
_HTTP2_GREETING, _HTTP2_SETTINGS = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", b"\x04"


def private_environment(home: Path) -> dict[str, str]:
    """The variables for a Ray node that talks only to loopback. `home` becomes its home folder."""
    # A head asks the cloud metadata address who its provider is, unless this file is in its home.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    real_home = Path.home()
    if (real_home / ".aws").is_dir() and not (home / ".aws").exists():
        (home / ".aws").symlink_to(real_home / ".aws")
    kept = {
        "XDG_CACHE_HOME": str(real_home / ".cache"),
        "XDG_DATA_HOME": str(real_home / ".local" / "share"),
        "PYTHONUSERBASE": str(real_home / ".local"),
        # glibc would otherwise keep freed memory for each of a worker's many threads.
        "MALLOC_ARENA_MAX": "2",
    }
    if "RAY_AUTH_TOKEN_PATH" not in os.environ:
        kept["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
    return {
        **{name: os.environ.get(name, value) for name, value in kept.items()},
        **QUIET_SETTINGS,
        "HOME": str(home),
        # Despite the name, this is what keeps Ray on 127.0.0.1 and from probing for a route outward.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }


@contextmanager
def ray_session(address: str | None = None, **options: Any) -> Iterator[bool]:
    """Be connected to the caller's own session, the cluster at `address`, or a private Ray (yields True)."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield False
        return
    with _joined(address) if address else _private(options):
        yield not address


@contextmanager
def _joined(address: str) -> Iterator[None]:
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or address  # Ray sets it for a job.
    if address != "auto":
        _check_head(address)
    with environment(QUIET_SETTINGS):
        import ray

        try:
            ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
        except Exception as error:
            raise PlumetraceError(f"Cannot join Ray at {address}: {error}") from error
        try:
            yield
        finally:
            ray.shutdown()


def _check_head(address: str) -> None:
    """Ray tries a wrong address for many minutes."""
    parts = re.fullmatch(r"\[?([\w.:-]+?)\]?:(\d{1,5})", address)
    if not parts or int(parts[2]) > 65535:
        raise InputError(
            f"--address takes auto or the HOST:PORT of a Ray head, not {address!r}. Leave it out for a "
            "private Ray. From outside a cluster, use `plumetrace submit`."
        )
    try:
        with socket.create_connection((parts[1], int(parts[2])), CONNECT_S) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
                return
            connection.sendall(_HTTP2_GREETING)
            if connection.recv(4, socket.MSG_WAITALL)[3:] == _HTTP2_SETTINGS:
                return
        reason = "something else answers there"
    except (OSError, UnicodeError) as error:
        reason = str(error)
    raise PlumetraceError(f"Cannot join Ray at {address}: {reason}. A head's port is usually 6379.")


@contextmanager
def _private(options: Mapping[str, Any]) -> Iterator[None]:
    # Ray's socket paths must fit in 107 bytes, which a long TMPDIR would break.
    parent = None if len(tempfile.gettempdir()) <= 20 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="pt-", dir=parent, ignore_cleanup_errors=True) as folder:
        variables = private_environment(Path(folder))
        variables |= {name: os.getenv(name, value) for name, value in UNOBSERVED.items()}
        home = {"HOME": variables.pop("HOME")}
        with environment(variables):
            import ray
            from ray._private import ray_constants
            from ray._raylet import AuthenticationTokenLoader

            # The caller may have imported Ray, or used another cluster, before the variables were set.
            clustered, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
            AuthenticationTokenLoader.instance().reset_cache()
            settings = {"include_dashboard": False, "object_store_memory": 1 << 30, **options}
            try:
                with environment(home):
                    ray.init(
                        address="local",
                        _node_ip_address="127.0.0.1",
                        _temp_dir=folder,
                        logging_level=logging.ERROR,
                        log_to_driver=False,
                        **settings,
                    )
                yield
            finally:
                ray.shutdown()
                ray_constants.ENABLE_RAY_CLUSTER = clustered
                AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set variables for a while."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
