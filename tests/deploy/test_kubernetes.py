"""The manifests, without Kubernetes. tests/cluster runs their entry point, Serve config and probes."""

import json
from importlib.metadata import version
from pathlib import Path

import jsonschema
import pytest
import yaml

ROOT = Path(__file__).parents[2]
KUSTOMIZATION = yaml.safe_load((ROOT / "k8s" / "kustomization.yaml").read_text())
_LISTED = [yaml.safe_load((ROOT / "k8s" / name).read_text()) for name in KUSTOMIZATION["resources"]]
RESOURCES = {resource["kind"]: resource for resource in _LISTED}
CLUSTERS = [
    RESOURCES["RayService"]["spec"]["rayClusterConfig"],
    RESOURCES["RayJob"]["spec"]["rayClusterSpec"],
]
GROUPS = [group for spec in CLUSTERS for group in (spec["headGroupSpec"], *spec["workerGroupSpecs"])]
PODS = [group["template"]["spec"] for group in GROUPS]


def _strict(schema):
    """Kubernetes drops a misspelt field silently, and the published schemas allow it."""
    if "properties" in schema:
        fields = {name: _strict(field) for name, field in schema["properties"].items()}
        return {"additionalProperties": False, **schema, "properties": fields}
    return schema | {"items": _strict(schema["items"])} if "items" in schema else schema


@pytest.mark.parametrize("kind", ["RayService", "RayJob"])
def test_a_resource_fits_kuberays_schema(shared, kind):
    schema = _strict(json.loads((shared / "kuberay" / f"{kind}-v1.schema.json").read_text()))
    validator = jsonschema.Draft7Validator(schema)
    validator.validate(RESOURCES[kind])
    misspelt = yaml.safe_load(yaml.safe_dump(RESOURCES[kind]).replace("livenessProbe", "livenesProbe"))
    assert not validator.is_valid(misspelt)


def test_the_serve_config_is_the_one_in_deploy():
    inline = yaml.safe_load(RESOURCES["RayService"]["spec"]["serveConfigV2"])
    assert inline == yaml.safe_load((ROOT / "deploy" / "serve.yaml").read_text())


def test_clusters_name_the_installed_ray_and_ask_for_its_token():
    for spec in CLUSTERS:
        assert (spec["rayVersion"], spec["authOptions"]["mode"]) == (version("ray"), "token")


def test_ray_start_takes_every_parameter():
    from ray.scripts.scripts import start

    for group, pod in zip(GROUPS, PODS, strict=True):
        start.make_context("start", [f"--{name}={value}" for name, value in group["rayStartParams"].items()])
        assert group["rayStartParams"]["node-ip-address"] == "$POD_IP"
        assert "POD_IP" in [variable["name"] for variable in pod["containers"][0]["env"]]


def test_pods_are_unprivileged_bounded_and_hold_no_secret():
    for pod in [*PODS, RESOURCES["RayJob"]["spec"]["submitterPodTemplate"]["spec"]]:
        (container,) = pod["containers"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert {"cpu", "memory"} <= container["resources"]["limits"].keys()
        assert all("valueFrom" in variable for variable in container.get("env", []))
        on_gpu = "nvidia.com/gpu" in container["resources"]["limits"]
        assert container["image"] == ("plumetrace:gpu" if on_gpu else "plumetrace:cpu")


def test_nothing_hides_the_file_that_keeps_a_head_from_calling_out():
    mounts = [mount["mountPath"] for pod in PODS for mount in pod["containers"][0].get("volumeMounts", [])]
    assert not any(Path("/home/plumetrace/ray_bootstrap_config.yaml").is_relative_to(path) for path in mounts)
    assert not any(line.startswith("HOME=") for line in KUSTOMIZATION["configMapGenerator"][0]["literals"])
