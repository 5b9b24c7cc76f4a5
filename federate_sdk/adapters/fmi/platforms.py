"""The names by which FMUs know this platform."""

import sys
from typing import Final

HEAD_BYTES: Final = 20
_ELF_MACHINES: Final = {3: "x86", 40: "aarch32", 62: "x86_64", 183: "aarch64"}


def folders(is_fmi3: bool) -> list[str]:
    """Where in `binaries` to look, the proper place first.

    The names of FMI 2.0, such as "linux64", mean x86. For Arm its later editions take the names of
    FMI 3.0, but exporters that run on Arm still use the old ones.
    """
    import fmpy

    names = [fmpy.platform_tuple, fmpy.platform]
    if fmpy.architecture == "aarch64":
        return [names[0], f"arm64-{fmpy.system}", names[1]]
    return names if is_fmi3 else names[::-1]


def is_this(platform: str) -> bool:
    """For a build configuration, which may add to the name, as in "x86_64-linux-gnu"."""
    import fmpy

    if platform == fmpy.platform:
        return bool(fmpy.architecture != "aarch64")
    return any(f"{platform}-".startswith(f"{name}-") for name in folders(is_fmi3=True))


def other_processor(head: bytes) -> str | None:
    """The processor of a library that begins so, if that is known not to be this one."""
    import fmpy

    if sys.platform != "linux" or not head.startswith(b"\x7fELF"):
        return None
    processor = _ELF_MACHINES.get(int.from_bytes(head[18:HEAD_BYTES], "little"))
    return None if processor == fmpy.architecture else processor
