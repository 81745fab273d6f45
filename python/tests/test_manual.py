import re
import subprocess
import sys

import pytest
from support import ROOT, command


@pytest.mark.parametrize("name", ["python.md", "co-simulation.md"])
def test_the_examples_of_a_page_run_as_one_program(tmp_path, name):
    page = (ROOT / "docs" / name).read_text()
    command("new", "latency", cwd=tmp_path).check_returncode()
    for file, text in re.findall(r"as `([^`]+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / file).write_text(text)
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples
    subprocess.run([sys.executable, "-c", "\n".join(examples)], cwd=tmp_path, check=True, timeout=300)
