"""A one-node SLURM on the loopback interface, with its own key, ports and folders."""

import getpass
import re
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cluster_tools import eventually, execute, program

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={folder}/munge.sock,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8192
PartitionName=main Nodes=ALL Default=YES
"""


class Slurm:
    def __init__(self, configuration):
        self.env = {"SLURM_CONF": configuration}

    def __call__(self, *command, env=None, **options):
        return execute(*command, env={**self.env, **(env or {})}, **options)

    def submit(self, *arguments, env, cwd):
        return self("sbatch", "--parsable", "--ntasks=2", *arguments, env=env, cwd=cwd).stdout.strip()

    def field(self, job, name):
        return re.search(rf"\b{name}=(\S+)", self("scontrol", "show", "job", job).stdout)[1]

    def finish(self):
        eventually(lambda: not self("squeue", "--noheader").stdout, "the queue to empty")

    def clear(self):
        self("scancel", "--partition=main")
        self.finish()


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


@contextmanager
def _daemon(command, folder):
    with open(folder / f"{Path(command[0]).name}.log", "w") as log:
        env = {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": "/usr/sbin:/usr/bin:/bin"}
        process = subprocess.Popen(command, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


@contextmanager
def running_slurm():
    munged, mungekey, controller, node = map(program, ("munged", "mungekey", "slurmctld", "slurmd"))
    with ExitStack() as stack:
        # munged wants a socket that everyone can reach, which pytest's own folders do not allow.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        folder.chmod(0o755)
        for name in ("state", "spool"):
            (folder / name).mkdir()
        text = CONFIGURATION.format(folder=folder, ports=_free_ports(), user=getpass.getuser())
        (folder / "slurm.conf").write_text(text)
        execute(mungekey, "--create", f"--keyfile={folder}/munge.key")
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        stack.enter_context(_daemon([munged, "--foreground", f"--socket={folder}/munge.sock", *files], folder))
        eventually((folder / "munge.sock").exists, "munged", patience=60)
        stack.enter_context(_daemon([controller, "-D"], folder))
        stack.enter_context(_daemon([node, "-D", "-N", "localhost"], folder))
        slurm = Slurm(folder / "slurm.conf")
        eventually(lambda: slurm("sinfo", "-h", "-o%t", check=False).stdout.strip() == "idle", "SLURM", patience=60)
        stack.callback(slurm.clear)
        yield slurm
