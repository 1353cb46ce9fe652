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
