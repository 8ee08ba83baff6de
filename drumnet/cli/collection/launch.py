"""Starting a team of several processes with Lightning Fabric, or joining the one that torchrun started."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial

from torch import distributed
from torch.multiprocessing import ProcessExitedException, ProcessRaisedException

from drumnet.cli.collection.team import Team
from drumnet.cli.imports import put_off, try_import
from drumnet.cli.terminal import INTERRUPTED, fail
from drumnet.errors import DrumnetError, UsageError

# Fabric imports torchmetrics to learn its version, and PyTorch's compiler to recognise a compiled model, of
# which there is none here. Each takes as long as analysing five minutes. A version that wants more of them
# is imported in full below. This is Lightning's separate copy of Fabric, so no Trainer is misled.
with put_off("torchmetrics"), put_off("torch._dynamo", OptimizedModule=type("NeverCompiled", (), {})):
    try_import("lightning_fabric")

from lightning_fabric import Fabric
from lightning_fabric.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    TorchElasticEnvironment,
)
from lightning_fabric.strategies import DDPStrategy

Work = Callable[[Team], int]

#: A process may wait days for the slowest. One that dies needs no timeout, since its connections close.
_PATIENCE = timedelta(days=365)


def start(work: Work, processes: int) -> int:
    """Run ``work`` in new processes on this machine, and return the leader's exit status."""
    os.environ.update(MASTER_ADDR="127.0.0.1", NODE_RANK="0")
    if sys.platform == "linux":
        os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo")
    # Forking spares each process the seconds that PyTorch and Lightning take to import.
    fabric = _fabric(LightningEnvironment(), processes, 1, "fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    try:
        return fabric.launch(partial(_child, work=work, parent=os.getpid()))
    except (ProcessExitedException, ProcessRaisedException) as error:
        cause = str(error).strip().splitlines()[-1]
        raise DrumnetError(f"the run stopped early ({cause}); --skip-existing finishes it") from error
    finally:
        children = set(multiprocessing.active_children()) - others
        for child in children:  # all before any is awaited, since one may be waiting for another
            child.terminate()
        for child in children:
            child.join()


def join(work: Work, team: Team) -> int:
    """Run ``work`` in this one of torchrun's processes, and return the exit status that all share."""
    machines, rest = divmod(team.size, team.local_size)
    if rest:
        raise UsageError("torchrun must start the same number of processes on each machine")
    _end_with(os.getppid())
    _fabric(TorchElasticEnvironment(), team.local_size, machines, "popen").launch()
    return _take_part(work, team)


def _fabric(environment: ClusterEnvironment, processes: int, machines: int, start_method: str) -> Fabric:
    """Only plans and summaries pass between processes, so they meet on the CPU, wherever they compute."""
    for name in "lightning_fabric", "torch.multiprocessing.spawn":
        logging.getLogger(name).setLevel(logging.ERROR)
    strategy = DDPStrategy(
        cluster_environment=environment,
        process_group_backend="gloo",
        timeout=_PATIENCE,
        start_method=start_method,  # type: ignore[arg-type]
    )
    return Fabric(accelerator="cpu", strategy=strategy, devices=processes, num_nodes=machines)


def _child(fabric: Fabric, work: Work, parent: int) -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent passes Ctrl-C on as SIGTERM, and once is enough
    _end_with(parent)
    return _take_part(work, Team(fabric.global_rank, fabric.world_size, fabric.local_rank, fabric.world_size))


def _take_part(work: Work, team: Team) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that finished results are still written
    try:
        return work(team)
    except DrumnetError as error:
        return team.lead(partial(fail, error))
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        distributed.destroy_process_group()


def _end_with(parent: int) -> None:
    """If the parent is killed, this process must not work on beside the run that resumes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
