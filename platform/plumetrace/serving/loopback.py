"""Keeps a replica of a private Ray from listening beyond this machine."""

import ray
from ray._common.tls_utils import add_port_to_grpc_server
from ray.serve._private import replica

from plumetrace.serving.access import is_loopback


def keep_replica_on_loopback() -> None:
    """After its constructor, a replica opens a gRPC port on every interface, which no setting changes."""
    node = ray.util.get_node_ip_address()
    if is_loopback(node):
        address = f"[{node}]:0" if ":" in node else f"{node}:0"
        replica.add_port_to_grpc_server = lambda server, _: add_port_to_grpc_server(server, address)
