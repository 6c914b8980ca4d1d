import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import mabc


@pytest.mark.parametrize("name", ["pipeline.py", "cluster.py", "pipeline/__init__.py"])
def test_python_names_a_module_of_the_users_that_hides_one_of_ours(name):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("print('mine')")
    result = subprocess.run([sys.executable, "-c", "import mabc; mabc.solve"], capture_output=True, text=True)
    assert f"{Path(name.removesuffix('/__init__.py')).resolve()} hides the package" in result.stderr
    assert result.stdout == ""


def test_the_command_works_on_ray_beside_such_modules():
    for name in ("pipeline.py", "cluster.py"):
        Path(name).write_text("raise SystemExit(3)")
    mabc("solve", "example:shipyard", "--generations", 1, "--islands", 1, "--no-tracking", "--out", "run")
    assert Path("run/front.parquet").exists()
