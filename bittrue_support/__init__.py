"""What every package needs: errors, files, progress, tools and the build cache.

Only the errors are public. The modules beside them are for bittrue's own packages.
"""

from bittrue_support.errors import BittrueError, CheckError, DeviceError, InputError, ToolError

__all__ = ["BittrueError", "CheckError", "DeviceError", "InputError", "ToolError"]
