import json

from plumetrace.store.store import Store


def test_the_command_rolls_back_and_forward_and_says_when_it_cannot(run, tmp_path):
    store, fields = Store(tmp_path), {"methods": [], "inputs": {}, "scores": {}, "warnings": []}
    first, second = (store.publish("hotel", {}, **fields).version for _ in range(2))

    back = run("rollback", "hotel", "--store", tmp_path, "--json")
    assert json.loads(back.stdout) == {"building": "hotel", "version": first}
    assert store.current("hotel") == first

    refused = run("rollback", "hotel", "--store", tmp_path)
    assert (refused.returncode, f"no version before {first}" in refused.stderr) == (2, True)

    assert second in run("rollback", "hotel", second, "--store", tmp_path).stdout
    assert store.current("hotel") == second
