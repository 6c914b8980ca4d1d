import subprocess
import sys
from pathlib import Path

from tests.support import ROOT

STEPS = '''
from mabc_core.compiling.jit import inlined

STRIDE = 2

@inlined
def step(value):
    """One further."""
    return value + STRIDE
'''
PROGRAM = """
from mabc_core.compiling.jit import entry
from steps import step

@entry
def walk(value):
    return step(step(value))

@entry
def stay(value):
    return value

print(*(each.build(1).is_ready for each in (walk, stay)), walk(1), stay(1))
"""


def run_with(steps):
    """Whether each of the two entries was in the cache, and their results."""
    Path("steps.py").write_text(steps)
    Path("program.py").write_text(PROGRAM)
    environment = {"MABC_CACHE_DIR": str(Path("cache").resolve()), "PYTHONPATH": str(ROOT)}
    return subprocess.check_output([sys.executable, "-B", "program.py"], env=environment, text=True).split()


def test_an_edit_compiles_only_what_calls_it_and_a_comment_nothing():
    assert run_with(STEPS) == ["False", "False", "5", "1"]
    assert run_with("# A comment.\n" + STEPS.replace("One further", "Onward")) == ["True", "True", "5", "1"]
    assert run_with(STEPS.replace("STRIDE = 2", "STRIDE = 3")) == ["False", "True", "7", "1"]
    assert run_with(STEPS.replace("+", "-")) == ["False", "True", "-3", "1"]
    for piece in Path("cache").glob("*/*"):
        piece.write_bytes(piece.read_bytes()[:100])
    assert run_with(STEPS)[2:] == ["5", "1"], "a damaged piece is compiled anew"


def cache_folder(**environment):
    program = "from mabc_core.compiling.cache import cache_folder; print(cache_folder())"
    return subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=environment, text=True).strip()


def test_unlike_processors_that_share_a_home_keep_their_code_apart(tmp_path):
    own, again, other = (cache_folder(HOME=str(tmp_path), **cpu) for cpu in ({}, {}, {"NUMBA_CPU_NAME": "generic"}))
    assert own == again != other
    assert other.startswith(str(tmp_path))


def test_an_unwritable_cache_falls_back_to_the_temporary_folder(tmp_path):
    (tmp_path / "a-file").touch()
    folder = cache_folder(MABC_CACHE_DIR=str(tmp_path / "a-file/cache"), TMPDIR=str(tmp_path))
    assert folder.startswith(f"{tmp_path}/mabc-cache-")
