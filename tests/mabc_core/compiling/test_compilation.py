import shutil
import subprocess
import sys

from tests.support import ROOT

BOTH_WAYS = """
import numba
import numpy as np
from mabc_core.kernels.archive import new_archive, offer
from mabc_core.compiling.jit import entry

@entry
def offer_twice(archive, sequence, score, chosen):
    offer(archive, sequence, score, chosen)
    offer(archive, sequence, score, chosen)

archive, sequence, chosen = new_archive(5, 40), np.arange(40, dtype=np.uint32), (True, True, True)
offer_twice(archive, sequence, (3, 3, 3), chosen)
numba.njit(offer)(archive, sequence + np.uint32(1), (1, 1, 1), chosen)
print(archive.size[0], archive.sequences[0, -1])
"""


def cache_folder(package_root, **environment):
    program = "from mabc_core.compiling.jit import cache_folder; print(cache_folder())"
    return subprocess.check_output(
        [sys.executable, "-c", program], cwd=package_root, env=environment, text=True
    ).strip()


def test_editing_any_kernel_changes_the_cache_folder(tmp_path):
    shutil.copytree(ROOT / "mabc_core", tmp_path / "mabc_core")
    before = cache_folder(tmp_path, MABC_CACHE_DIR=str(tmp_path / "cache"))
    with (tmp_path / "mabc_core/compiling/rng.py").open("a") as source:
        source.write("# edited\n")
    assert cache_folder(tmp_path, MABC_CACHE_DIR=str(tmp_path / "cache")) != before


def test_unlike_processors_that_share_a_home_keep_their_code_apart(tmp_path):
    own, again, other = (
        cache_folder(ROOT, HOME=str(tmp_path), **cpu) for cpu in ({}, {}, {"NUMBA_CPU_NAME": "generic"})
    )
    assert own == again != other and other.startswith(str(tmp_path))


def test_an_unwritable_cache_falls_back_to_the_temporary_folder(tmp_path):
    (tmp_path / "a-file").touch()
    assert cache_folder(ROOT, MABC_CACHE_DIR=str(tmp_path / "a-file/cache"), TMPDIR=str(tmp_path)).startswith(
        f"{tmp_path}/mabc-cache-"
    )


def test_an_entry_does_not_disturb_code_that_is_compiled_after_it(tmp_path):
    (tmp_path / "program.py").write_text(BOTH_WAYS)
    environment = {"MABC_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    assert subprocess.check_output([sys.executable, "program.py"], env=environment, text=True) == "1 40\n"
