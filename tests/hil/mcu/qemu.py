"""QEMU as a second emulator, which runs the board layer against its own model of the UART."""

import re
import subprocess
from contextlib import contextmanager

MACHINES = {
    "mps2-an386": "-M mps2-an386",
    # An nRF51 has the nRF52's UART, clock and pin registers, and a Cortex-M0.
    # QEMU notices that its receiver has started only when a timer fires, which -icount supplies.
    "dwm1001": "-M microbit -global nrf51-soc.sram-size=65536 -icount auto",
}


@contextmanager
def qemu_port(qemu, image, board="mps2-an386", options=()):
    """Runs an image, and yields the pseudo-terminal of its UART."""
    plain = ["-display", "none", "-monitor", "none", "-nic", "none", "-serial", "pty"]
    command = [qemu, *MACHINES[board].split(), *plain, "-kernel", image, *options]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            yield next(
                found[0] for line in process.stdout if (found := re.search(r"/dev/\S+", line))
            )
        finally:
            process.terminate()
