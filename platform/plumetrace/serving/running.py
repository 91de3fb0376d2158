"""Runs the application for `plumetrace serve`, on a private Ray or on a cluster that it joins."""

import logging
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from plumetrace.cluster.startup import environment, ray_session
from plumetrace.errors import InputError, PlumetraceError
from plumetrace.monitoring.config import load_watch_file
from plumetrace.serving.access import check_exposure, token_digest
from plumetrace.serving.proxy import PROXY_VARIABLES
from plumetrace.serving.settings import MB, Settings

APPLICATION = "plumetrace"
# Running requests hold on to models that the cache has dropped, and legs pass through the store too.
SPARE_OBJECT_STORE_MB = 1024
# Housekeeping takes CPU from the chains.
PRIVATE_SERVE = {
    "RAY_raylet_report_resources_period_milliseconds": "500",
    "RAY_SERVE_CONTROL_LOOP_INTERVAL_S": "0.25",
    "RAY_SERVE_METRICS_EXPORT_INTERVAL_MS": "5000",
}


@contextmanager
def serving(settings: Settings, host: str, port: int, address: str | None) -> Iterator[str]:
    """Yields the server's URL once it is ready, and takes the application down afterwards."""
    check_exposure(host, token_digest(), settings.allow_no_token)
    load_watch_file(settings.watch)  # So that a mistake in it is named before Ray starts.
    with ExitStack() as stack:
        if address is None:
            check_free(host, port)
            stack.enter_context(
                environment({name: os.getenv(name, own) for name, own in PRIVATE_SERVE.items()})
            )
        object_store = (settings.cache_mb + SPARE_OBJECT_STORE_MB) * MB
        stack.enter_context(ray_session(address, object_store_memory=object_store))
        from ray import serve

        from plumetrace.serving.app import build, listening_address

        logging.getLogger("ray.serve").setLevel(logging.WARNING)
        logs = {"log_level": "WARNING", "enable_access_log": False}
        started_here = not serve.status().proxies
        serve.start(
            http_options={"host": host, "port": port},
            logging_config=logs,
            # The proxies inherit the controller's variables.
            controller_options={"runtime_env": {"env_vars": PROXY_VARIABLES}},
        )
        if (actual := listening_address()) != (host, port):
            raise InputError(
                f"Serve already listens on {actual[0]}:{actual[1]} in this cluster. Use that address."
            )
        if APPLICATION in serve.status().applications:
            raise InputError(
                f"This cluster already serves the application '{APPLICATION}'. Stop that one first."
            )
        stack.callback(_take_down, started_here and address is not None)
        try:
            serve.run(build(settings.model_dump()), name=APPLICATION, logging_config=logs)
        except (RuntimeError, serve.exceptions.RayServeException) as error:
            raise PlumetraceError(f"The server did not start: {error}\n{failures(APPLICATION)}") from error
        yield f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def failures(application: str) -> str:
    """Serve's own error names the deployments that failed, but not why."""
    from ray import serve

    status = serve.status().applications.get(application)
    return "\n".join(part.message for part in status.deployments.values() if part.message) if status else ""


def _take_down(with_serve: bool) -> None:
    """A joined cluster is left as it was found."""
    from ray import serve

    # This lets the requests in flight finish.
    serve.delete(APPLICATION)
    if with_serve and not serve.status().applications:
        serve.shutdown()


def check_free(host: str, port: int) -> None:
    """Serve's sockets allow reuse, so a second server would silently share the port with the first."""
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, TypeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"Cannot listen on {host}:{port}: {reason}. Choose another --host or --port."
        ) from error
