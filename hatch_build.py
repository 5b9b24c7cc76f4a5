"""Compiles the modules that have a `.pxd` file, as a build hook or with `python hatch_build.py`.

`rti_protocol/compiled.py` says where they go, and loads them. Where compiling fails, as with no C
compiler, the plain source is installed.
"""

import importlib.util
import os
import shutil
import sys
from pathlib import Path
from typing import Any, Final

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT: Final = Path(__file__).resolve().parent
_DIRECTIVES: Final = {
    "language_level": 3,
    # An annotation such as `float` admits an int. Only the .pxd files give C types.
    "annotation_typing": False,
    "auto_pickle": False,
    # An attribute of None must raise, as in Python, and not read whatever memory lies there.
    "nonecheck": True,
}
# The code is mostly calls into Python's library, each of which the PLT would make two jumps.
_FLAGS: Final = [] if sys.platform == "win32" else ["-O2", "-fno-plt", "-g0", "-w"]
_MACROS: Final[list[tuple[str, str | None]]] = [
    ("CYTHON_CLINE_IN_TRACEBACK", "0"),
    ("CYTHON_COMPRESS_STRINGS", "0"),
]


def _loader() -> Any:
    """By its path, since the package is not installed yet."""
    spec = importlib.util.spec_from_file_location(
        "rti_protocol.compiled", ROOT / "rti_protocol/compiled.py"
    )
    assert spec and spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def compile_step() -> list[Path]:
    """Returns the files that make up the compiled form, or none if it is turned off."""
    compiled = _loader()
    if os.environ.get(compiled.VARIABLE) == "0":
        return []
    found = (path for name in compiled.PACKAGES for path in (ROOT / name).rglob("*.pxd"))
    pxds = sorted(path.relative_to(ROOT) for path in found)
    sources = {".".join(pxd.with_suffix("").parts): pxd.with_suffix(".py") for pxd in pxds}
    files = {name: Path(compiled.FOLDER, name + compiled.SUFFIX) for name in sources}
    index, text = Path(compiled.INDEX), "\n".join([compiled.checksum(sources), *sources])
    if not (index.exists() and index.read_text() == text):
        index.unlink(missing_ok=True)
        index.parent.mkdir(exist_ok=True)
        for name, built in _build(sources).items():
            files[name].unlink(missing_ok=True)  # A process that has loaded it keeps the old one.
            shutil.copy(built, files[name])
        index.write_text(text)
    return [index, *files.values()]


def _build(sources: dict[str, Path]) -> dict[str, str]:
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    os.chdir(ROOT)
    folder, cores = f"build/step/{sys.implementation.cache_tag}", os.cpu_count() or 1
    extensions = [
        Extension(name, [str(source)], extra_compile_args=_FLAGS, define_macros=_MACROS)
        for name, source in sources.items()
    ]
    # Cython's workers import this module anew unless they are forked, and cannot find it.
    workers = cores if sys.platform == "linux" and sys.version_info < (3, 14) else 0
    extensions = cythonize(  # type: ignore[no-untyped-call]
        extensions, build_dir=folder, compiler_directives=_DIRECTIVES, nthreads=workers, quiet=True
    )
    command: Any = Distribution({"ext_modules": extensions}).get_command_obj("build_ext")
    command.build_lib, command.build_temp, command.parallel = f"{folder}/lib", folder, cores
    command.ensure_finalized()
    command.run()
    return {name: command.get_ext_fullpath(name) for name in sources}


class CompiledStep(BuildHookInterface):  # type: ignore[type-arg]
    """Puts the compiled form in the wheel. An editable installation finds it in the checkout."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        try:
            files = compile_step()
        except Exception as error:
            self.app.display_warning(f"Tickgate's step stays plain Python, and is slower: {error}")
            return
        if files and version != "editable":
            build_data["force_include"] |= {str(f): f.relative_to(ROOT).as_posix() for f in files}
            build_data.update(pure_python=False, infer_tag=True)


if __name__ == "__main__":
    compile_step()
