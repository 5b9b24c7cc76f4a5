import re
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[3] / "docs"


@pytest.mark.parametrize("page", ["object-models.md", "encodings.md"])
def test_each_python_block_runs_by_itself(page, tmp_path):
    text = (DOCS / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert blocks
    for number, block in enumerate(blocks):
        (folder := tmp_path / str(number)).mkdir()
        (folder / "block.py").write_text(block, encoding="utf-8")
        result = subprocess.run(
            [sys.executable, "block.py"], cwd=folder, capture_output=True, text=True
        )
        assert result.returncode == 0, f"{block}\n{result.stderr}"
