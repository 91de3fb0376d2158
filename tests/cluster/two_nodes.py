"""Runs a head and a second Ray node until its input closes. Its environment comes from conftest.py.

A head with no CPUs starts alone instead, and each line of input adds a worker: a name, and variables as JSON.
"""

import json
import os
import sys
from pathlib import Path

from ray.cluster_utils import Cluster

head_cpus, port, dashboard_port, head_agent_port, worker_agent_port = map(int, sys.argv[1:])
assert (Path.home() / "ray_bootstrap_config.yaml").exists(), "this head would call out"
each = {"num_cpus": 1, "node_ip_address": "127.0.0.1", "object_store_memory": 300 << 20}
cluster = Cluster()
try:
    cluster.add_node(
        gcs_server_port=port,
        include_dashboard=True,
        dashboard_host="127.0.0.1",
        dashboard_port=dashboard_port,
        dashboard_agent_listen_port=head_agent_port,
        no_monitor=True,
        include_log_monitor=False,
        **each | {"num_cpus": head_cpus},
    )
    if head_cpus:
        # Ray only counts GPUs, so it deals this one out though no device is behind it.
        cluster.add_node(num_gpus=1, dashboard_agent_listen_port=worker_agent_port, **each)
    print("The cluster is up.", flush=True)
    for number, line in enumerate(sys.stdin):
        name, variables = line.split(" ", 1)
        os.environ.update(json.loads(variables))
        port = {} if number else {"dashboard_agent_listen_port": worker_agent_port}
        print(name, "is", cluster.add_node(**each, **port).node_id, flush=True)
finally:
    cluster.shutdown()
