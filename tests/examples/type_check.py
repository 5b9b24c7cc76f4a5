"""Type-checks all the examples in one run of mypy: `python -m tests.examples.type_check`.

The examples are separate programs whose modules share names, which mypy refuses in one run. So each
is copied as a package of its own, in which the imports of its own modules are relative. Every line
keeps its number, and the errors name the original files.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from federate_sdk.shipped_examples import original_of

ROOT = Path(__file__).resolve().parents[2]


def type_check(examples):
    """mypy's exit status and output for the folders in `examples`."""
    with tempfile.TemporaryDirectory() as folder:
        copies = {
            Path(folder, f"example_{each.name.replace('-', '_')}"): each
            for each in sorted(examples.iterdir())
            if any(each.rglob("*.py"))
        }
        for package, example in copies.items():
            _copy_as_package(example, package)
        command = [sys.executable, "-m", "mypy", "--show-absolute-path", *copies]
        result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    output = result.stdout + result.stderr
    originals = {package.name: example for package, example in copies.items()}
    # An error that comes from mypy's cache names the temporary folder of an earlier run.
    output = re.sub(r"(?m)^/.*?/(example_\w+)/", lambda found: f"{originals[found[1]]}/", output)
    return result.returncode, output


def _copy_as_package(example, package):
    own = "|".join(re.escape(file.stem) for file in example.glob("*.py"))
    for file in example.rglob("*.py"):
        code = original_of(file).read_text("utf-8")
        code = re.sub(rf"(?m)^( *)from ({own}) import\b", r"\1from .\2 import", code)
        code = re.sub(rf"(?m)^( *)import ({own})\b", r"\1from . import \2", code)
        copy = package / file.relative_to(example)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(code, "utf-8")
    (package / "__init__.py").touch()


if __name__ == "__main__":
    status, output = type_check(ROOT / "examples")
    print(output, end="")
    sys.exit(status)
