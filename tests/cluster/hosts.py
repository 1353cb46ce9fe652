"""Test hosts: each has its own network, processes and root folder, and none has a route out.

Nothing is named or mounted outside a host's namespaces, and a host lives only while this process
holds its standard input. So even a killed test run leaves nothing behind but temporary files.
"""

import itertools
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
import venv
from contextlib import suppress
from pathlib import Path

import psutil

HERE = Path(__file__).parent
LIMIT_S = 400
_PORTS = itertools.count()
_SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
_LIBRARY_ROOTS = [Path("/", name) for name in ("bin", "sbin", "lib", "lib64")]
_ENVIRONMENT = {
    "LANG": "C.UTF-8",
    "PIP_NO_INDEX": "1",
    "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this backwards: 0 builds with what is installed.
    "PIP_DISABLE_PIP_VERSION_CHECK": "1",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
    # Rows are compared with this process's, and other BLAS kernels would round otherwise.
    **{name: value for name, value in os.environ.items() if name == "OPENBLAS_CORETYPE"},
}
_SSHD = """
HostKey /etc/ssh/host_key
PermitRootLogin prohibit-password
StrictModes no
UsePAM no
SetEnv {environment}
"""


def wait_for(condition, what):
    deadline = time.monotonic() + LIMIT_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.25)
    return result


class Command:
    """A shell script running on a host, its output going to a file."""

    def __init__(self, arguments, environment, log):
        self._log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                arguments,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    @property
    def has_ended(self):
        return self.process.poll() is not None

    def finish(self):
        try:
            self.process.wait(LIMIT_S)
        finally:
            print(f"$ {self.process.args[-1]}\n{self.output}")
        assert self.process.returncode == 0, self.output[-3000:]
        return self.output


class Host:
    def __init__(self, folder, name, addresses, user, key):
        self.name, self.address = name, addresses[name]
        self.root = folder / name
        self._user, self._home = user, f"/home/{user}"
        self.home = self.root / "home" / user
        self._keeper = None
        self._commands = []
        self._write_system(addresses, key)
        self._write_python()

    def boot(self):
        shared = ["/usr", "/etc/alternatives", sys.base_prefix, sysconfig.get_path("purelib")]
        shared += [path for path in _LIBRARY_ROOTS if path.is_dir() and not path.is_symlink()]
        namespaces = ["--net", "--pid", "--mount", "--uts", "--ipc", "--kill-child"]
        self._keeper = subprocess.Popen(
            ["unshare", *namespaces, "bash", HERE / "boot.sh", self.root, self.name, *shared],
            env={"PATH": _SYSTEM_PATH},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert self._keeper.stdout.readline() == b"ready\n", f"{self.name} did not boot."
        (self._init,) = psutil.Process(self._keeper.pid).children()

    def become_switch(self):
        # Unless given its own, a bridge borrows a port's address and changes it when that one goes.
        self.run(f"ip link add lan address 02:00:00:00:00:01 type bridge; {self._raise('lan')}")

    def plug_into(self, switch):
        # A dead host's network, and its cable, linger for as long as its sockets wait for answers.
        port = f"{self.name}-{next(_PORTS)}"
        cable = f"ip link add {port} up master lan type veth peer name eth0 netns"
        subprocess.run(
            [
                "nsenter",
                f"--target={switch._init.pid}",
                "--net",
                *cable.split(),
                str(self._init.pid),
            ],
            env={"PATH": _SYSTEM_PATH},
            check=True,
        )
        self.run(self._raise("eth0"))

    def start(self, script, folder="~"):
        enter = ["nsenter", f"--target={self._init.pid}", "--net", "--pid", "--mount", "--uts"]
        assert self.is_up, f"{self.name} is down."
        environment = _ENVIRONMENT | {
            "HOME": self._home,
            "USER": self._user,
            "PATH": f"{self._home}/edgero-env/bin:{_SYSTEM_PATH}",
        }
        command = Command(
            [*enter, "--ipc", "bash", "-eo", "pipefail", "-c", f"cd {folder}\n{script}"],
            environment,
            self.root / "tmp" / f"command-{len(self._commands)}.log",
        )
        self._commands.append(command)
        return command

    def run(self, script, folder="~"):
        return self.start(script, folder).finish()

    def succeeds(self, script):
        return self.start(script).process.wait(LIMIT_S) == 0

    @property
    def is_up(self):
        return self._keeper is not None

    def unroutable_attempts(self):
        """How often anything here has tried to reach an address beyond the test network."""
        names, counts = Path(f"/proc/{self._init.pid}/net/snmp").read_text().splitlines()[:2]
        return int(counts.split()[names.split().index("OutNoRoutes")])

    def processes(self, text):
        """Those whose command line holds `text`."""
        found = []
        for process in self._init.children(recursive=True):
            with suppress(psutil.Error):
                if text in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def pull_the_plug(self):
        """Cut the cable first, so that no peer is told of the end, then kill every process."""
        self.run("ip link set eth0 down")
        self._init.send_signal(signal.SIGKILL)
        self.shut_down()

    def shut_down(self):
        keeper, self._keeper = self._keeper, None
        if keeper:
            keeper.communicate(timeout=LIMIT_S)
            for command in self._commands:
                command.process.wait(LIMIT_S)

    def _raise(self, link):
        return f"ip address add {self.address}/24 dev {link}; ip link set {link} up"

    def _write_system(self, addresses, key):
        names = "".join(f"{address} {name}\n" for name, address in addresses.items())
        environment = " ".join(f"{name}={value}" for name, value in _ENVIRONMENT.items())
        files = {
            "etc/passwd": f"{self._user}:*:0:0::{self._home}:/bin/bash\nsshd:*:99:99::/:\n",
            "etc/group": "root:x:0:\ntty:x:5:\n",
            "etc/hosts": f"127.0.0.1 localhost\n{names}",
            "etc/nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n",
            "etc/resolv.conf": "nameserver 127.0.0.1\n",
            "etc/cpus-online": "0\n",
            "etc/ssh/sshd_config": _SSHD.format(environment=environment),
            f"home/{self._user}/.ssh/authorized_keys": key.with_suffix(".pub").read_text(),
            # Without this file, Ray asks cloud metadata addresses where it is running.
            f"home/{self._user}/ray_bootstrap_config.yaml": "{}",
        }
        for name, text in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_text(text)
        for name in ("tmp", "run/sshd"):
            (self.root / name).mkdir(mode=0o755, parents=True)
        for path in filter(Path.is_symlink, _LIBRARY_ROOTS):
            (self.root / path.name).symlink_to(path.readlink())
        shutil.copy(key, self.root / "etc/ssh/host_key")
        shutil.copy("/etc/ld.so.cache", self.root / "etc")

    def _write_python(self):
        """Make the environment as the recipe would, but with the libraries already in it."""
        folder, inside = self.home / "edgero-env", f"{self._home}/edgero-env"
        venv.create(folder, symlinks=True)
        activate = folder / "bin/activate"
        activate.write_text(activate.read_text().replace(os.fspath(folder), inside))
        (packages,) = folder.glob("lib/python*/site-packages")
        (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
        shutil.copy(HERE / "host_startup.py", packages)
        (packages / "route.pth").write_text("import host_startup")
        ray = folder / "bin/ray"
        ray.write_text(f"#!{inside}/bin/python\nfrom ray.scripts.scripts import main\nmain()\n")
        ray.chmod(0o755)
