"""The Kubernetes manifest's Serve config, on a head with no CPUs, whose workers join after the deploy."""

import http.client
import json
import shutil

import requests
import yaml

import plumetrace

DEPLOYMENTS = {"Localization", "Emulators", "Prior", "Forecaster", "Watch", "Updates"}


def test_replicas_wait_for_a_worker_and_every_worker_is_warmed(lone_head, examples, flat_file, flat_store):
    cluster, url = lone_head, f"http://127.0.0.1:{lone_head.serve_port}"
    service = yaml.safe_load((examples.parent / "k8s" / "rayservice.yaml").read_text())["spec"]
    config = yaml.safe_load(service["serveConfigV2"])
    config["http_options"] |= {"host": "127.0.0.1", "port": cluster.serve_port}
    # This is the call that KubeRay and `serve deploy` make.
    cluster.api("PUT", "/api/serve/applications/", json=config)

    def replicas():
        return [actor for actor in cluster.records("actors") if "ServeReplica" in actor["class_name"]]

    def tasks(name, state):
        return [task for task in cluster.records("tasks") if (task["name"], task["state"]) == (name, state)]

    def application():
        return cluster.api("GET", "/api/serve/applications/").json()["applications"]["plumetrace"]

    cluster.wait_for(lambda: len(replicas()) == len(DEPLOYMENTS))
    # What an actor waits for is what the autoscaler sees.
    assert all(replica["required_resources"].get("CPU") for replica in replicas())

    first = cluster.add_worker()
    cluster.wait_for(lambda: application()["status"] != "DEPLOYING")
    assert application()["status"] == "RUNNING", application()["message"]
    assert set(application()["deployments"]) == DEPLOYMENTS
    assert {replica["node_id"] for replica in replicas()} == {first}
    assert requests.get(f"{url}/readyz", timeout=60).ok
    groups = service["rayClusterConfig"]
    ports = {52365: cluster.agent_ports, 8000: [cluster.serve_port]}
    for group in (groups["headGroupSpec"], *groups["workerGroupSpecs"]):
        for kind in ("livenessProbe", "readinessProbe"):
            probe = group["template"]["spec"]["containers"][0][kind]["httpGet"]
            for port in ports[probe["port"]]:  # The kubelet has no token.
                assert requests.get(f"http://127.0.0.1:{port}{probe['path']}", timeout=60).ok
    # The store is still empty.
    cluster.wait_for(lambda: tasks("warm_worker", "FINISHED"))

    # The six replicas and the monitors have left the worker's one CPU to the chains.
    shutil.copytree(flat_store, cluster.store, dirs_exist_ok=True)
    log = plumetrace.simulate(flat_file, "study", [(8.5, 3)], noise=0.03, seed=1).to_csv()
    path = "/v1/buildings/flat/localize?method=grid&samples=50"
    assert requests.post(url + path, log, timeout=300).status_code == 401
    headers = {"Authorization": f"Bearer {cluster.environment['PLUMETRACE_API_TOKEN']}"}
    answer = requests.post(url + path, log, headers=headers, timeout=300).json()
    assert answer["zones"][0]["zone"] == "study", answer

    # A worker with nothing compiled starts on that unasked, and gets no chain meanwhile.
    cold = cluster.add_worker(NUMBA_CACHE_DIR=str(cluster.home / "empty"))
    cluster.wait_for(lambda: cold in {task["node_id"] for task in tasks("warm_worker", "RUNNING")})
    again = requests.post(url + path, log, headers=headers, timeout=300).json()
    assert again["sources"] == answer["sources"]
    cluster.wait_for(
        lambda: any(cold in str(task["label_selector"]) for task in tasks("run_segments", "FINISHED"))
    )
    assert {task["node_id"] for task in tasks("run_segments", "FINISHED")} == {first}

    # The config also gives the proxies their answer for a replica that dies.
    client = http.client.HTTPConnection("127.0.0.1", cluster.serve_port, timeout=300)
    client.request("POST", path, b"time_s", headers | {"Content-Length": "1000"})
    cluster.wait_for(lambda: _admitted(url))
    (victim,) = cluster.processes("ServeReplica:plumetrace:Localization")
    victim.kill()
    lost = client.getresponse()
    assert (lost.status, json.load(lost)["error"]) == (503, "unavailable")


def _admitted(url):
    lines = requests.get(f"{url}/metrics", timeout=60).text.splitlines()
    return any(line.startswith("plumetrace_localizations{") and line.endswith(" 1.0") for line in lines)
