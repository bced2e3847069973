"""What a design costs on a microcontroller."""

from dataclasses import dataclass


@dataclass(frozen=True)
class McuFigures:
    """The firmware measures its own memory. Only the emulator counts instructions."""

    device: str
    flash_bytes: int
    """The whole image: start-up, serial protocol, kernel and the compiler's helper routines."""
    kernel_flash_bytes: int
    ram_bytes: int
    """All static data, the buffers of the protocol included."""
    kernel_ram_bytes: int
    """States and parameters."""
    stack_bytes: int
    """The deepest that the stack has been since the firmware started."""
    instructions_mean: float | None
    """From the entry of the kernel's step function to its return. Not cycles."""
    instructions_worst: int | None
    counted_steps: int
    retries: int
    """Requests that were sent again."""

    def rows(self) -> dict[str, str]:
        """The figures as text for people."""
        rows = {
            "Device": self.device,
            "Flash": f"{self.flash_bytes:,} bytes (kernel {self.kernel_flash_bytes:,})",
            "Static RAM": f"{self.ram_bytes:,} bytes (kernel {self.kernel_ram_bytes:,})",
            "Peak stack": f"{self.stack_bytes:,} bytes",
        }
        if self.counted_steps:
            rows["Instructions a step"] = (
                f"mean {self.instructions_mean:,.0f}, worst {self.instructions_worst:,} "
                f"over {self.counted_steps:,} steps (instructions, not cycles)"
            )
        if self.retries:
            rows["Requests sent again"] = f"{self.retries:,}"
        return rows

    def __str__(self) -> str:
        return "\n".join(f"{label}: {text}" for label, text in self.rows().items())
