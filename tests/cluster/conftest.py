import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from tests.cluster.hosts import Host
from tests.cluster.recipes import configuration
from tests.support import ROOT


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    """The machines that cluster/on-premises.yaml names, and a laptop that holds a checkout."""
    assert os.geteuid() == 0, "Cluster tests need root, to make namespaces."
    folder = tmp_path_factory.mktemp("hosts")
    cluster = configuration("on-premises.yaml")
    head, workers = cluster["provider"]["head_ip"], cluster["provider"]["worker_ips"]
    addresses = {"laptop": head.rpartition(".")[0] + ".1", "head": head}
    addresses |= {f"worker{number}": address for number, address in enumerate(workers, 1)}
    key = folder / "key"
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)

    with ExitStack() as stack:
        hosts = {n: Host(folder, n, addresses, cluster["auth"]["ssh_user"], key) for n in addresses}
        laptop = hosts["laptop"]
        for host in hosts.values():
            stack.callback(host.shut_down)
            host.boot()
            if host is laptop:
                host.become_switch()
            else:
                host.plug_into(laptop)

        shutil.copy(key, laptop.home / cluster["auth"]["ssh_private_key"].removeprefix("~/"))
        uncompiled = shutil.ignore_patterns("__pycache__")
        for name in ("edgero_dist", "cluster"):
            shutil.copytree(ROOT / name, laptop.home / "edgero" / name, ignore=uncompiled)
        for name in ("pyproject.toml", "README.md"):
            shutil.copy(ROOT / name, laptop.home / "edgero")
        yield hosts
