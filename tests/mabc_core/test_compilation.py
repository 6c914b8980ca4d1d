import shutil
import subprocess
import sys

from tests.support import ROOT


def cache_folder(package_root, **environment):
    program = "from mabc_core.kernels.jit import cache_folder; print(cache_folder())"
    return subprocess.check_output(
        [sys.executable, "-c", program], cwd=package_root, env=environment, text=True
    ).strip()


def test_editing_any_kernel_changes_the_cache_folder(tmp_path):
    shutil.copytree(ROOT / "mabc_core", tmp_path / "mabc_core")
    before = cache_folder(tmp_path, MABC_CACHE_DIR=str(tmp_path / "cache"))
    with (tmp_path / "mabc_core/kernels/rng.py").open("a") as source:
        source.write("# edited\n")
    assert cache_folder(tmp_path, MABC_CACHE_DIR=str(tmp_path / "cache")) != before


def test_an_unwritable_cache_falls_back_to_the_temporary_folder(tmp_path):
    (tmp_path / "a-file").touch()
    assert cache_folder(ROOT, MABC_CACHE_DIR=str(tmp_path / "a-file/cache"), TMPDIR=str(tmp_path)).startswith(
        f"{tmp_path}/mabc-cache-"
    )
