"""What can be checked of the recipes with no cluster, no root and no network."""

import json
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import jsonschema
import pytest
import typer

from edgero_dist.cli import app
from tests.cluster.recipes import CLUSTER, configuration, documented

RAY = Path(find_spec("ray").origin).parent
START_OPTIONS = (
    "from ray.scripts.scripts import start; print(*(o for p in start.params for o in p.opts))"
)


@pytest.mark.parametrize("name", ["on-premises.yaml", "aws.yaml"])
def test_a_cluster_file_fits_rays_schema(name):
    schema = json.loads((RAY / "autoscaler" / "ray-schema.json").read_text())
    jsonschema.validate(configuration(name), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(configuration(name) | {"setup_comands": []}, schema)


def test_aws_installs_edgero_as_the_recipe_that_is_run_does():
    aws, tried = configuration("aws.yaml"), configuration("on-premises.yaml")
    assert aws["setup_commands"][-len(tried["setup_commands"]) :] == tried["setup_commands"]
    for key in ("file_mounts", "worker_start_ray_commands"):
        assert aws[key] == tried[key]
    assert aws["head_node_type"] in aws["available_node_types"]


def test_the_kubernetes_job_runs_a_valid_command_on_what_it_mounts():
    job = configuration("rayjob.yaml")["spec"]
    program, command, *arguments = shlex.split(job["entrypoint"])
    given = typer.main.get_command(app).commands[command].make_context(program, arguments).params
    assert (program, given["address"], given["out"][:5]) == ("edgero", "auto", "s3://")

    head = job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]
    (container,), (volume,) = head["containers"], head["volumes"]
    folder = str(Path(given["spec"]).parent)
    assert container["volumeMounts"] == [{"name": volume["name"], "mountPath": folder}]
    (commands,) = documented("Kubernetes")
    assert f"create configmap {volume['configMap']['name']} " in commands
    assert f"secret generic {container['envFrom'][0]['secretRef']['name']} " in commands
    version = job["rayClusterSpec"]["rayVersion"]
    assert f"ray:{version}-" in (CLUSTER / "Dockerfile").read_text()


def test_every_option_given_to_ray_start_exists():
    known = subprocess.check_output([sys.executable, "-c", START_OPTIONS], text=True).split()
    head = configuration("rayjob.yaml")["spec"]["rayClusterSpec"]["headGroupSpec"]
    commands = [f"ray start --{name}" for name in head["rayStartParams"]]
    commands += (CLUSTER / "slurm.sbatch").read_text().replace("\\\n", "").splitlines()
    for name in ("on-premises.yaml", "aws.yaml"):
        for node in ("head", "worker"):
            commands += configuration(name)[f"{node}_start_ray_commands"]
    used = re.findall(r"--[\w-]+", " ".join(each.partition("ray start")[2] for each in commands))
    assert {"--head", "--block", "--autoscaling-config"} <= set(used) <= set(known)


@pytest.mark.parametrize(
    ("seen_as", "joined", "outcome"),
    [
        ("192.0.2.7", 2, "run spec.yaml --address 192.0.2.7:20007"),
        ("192.0.2.7", 1, "warning: Only 1 of 2"),
        ("192.0.2.7", 0, "error: No other node joined"),
        ("127.0.1.1", 2, "error: The other nodes have no address"),
    ],
)
def test_the_slurm_script_never_uses_fewer_nodes_in_silence(tmp_path, seen_as, joined, outcome):
    """Every program is a stand-in that only prints, so no address is contacted."""
    programs = {
        "edgero": 'echo "$@"',
        "ray": "",
        "python": f"echo {joined}",
        "getent": "echo 127.0.1.1 STREAM",
        "srun": f'case "$*" in *getent*) echo {seen_as} STREAM;; esac',
    }
    for name, script in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    allocation = {"JOB_ID": "7", "JOB_NUM_NODES": "3", "CPUS_PER_TASK": "4"}
    environment = {f"SLURM_{name}": value for name, value in allocation.items()}
    environment |= {"SLURMD_NODENAME": "node1", "PATH": f"{tmp_path}:/usr/bin:/bin"}
    command = ["bash", CLUSTER / "slurm.sbatch", "spec.yaml"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert outcome in done.stdout + done.stderr
    assert ("run spec.yaml" in done.stdout) == (done.returncode == 0) == ("error" not in outcome)
