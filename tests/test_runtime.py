"""Start-up, memory, threads, processes and awkward installs."""

import multiprocessing
import shutil
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pictures import CODECS, scene

import shepard_nb as sn

RJIP_FILE = Path(__file__).with_name("golden") / "v1-rjip-grey.shep"
DECODE = "import sys, shepard_nb as sn; print(sn.__file__, sn.decode(open(sys.argv[1], 'rb').read()).shape)"


def test_import_help_and_info_do_not_load_numba(python):
    script = """
import contextlib, sys, shepard_nb
from shepard_nb._app.cli import main
with contextlib.suppress(SystemExit):
    main(["--help"])
assert main(["info", sys.argv[1]]) == 0 and "numba" not in sys.modules
"""
    assert "rjip" in python(script, RJIP_FILE).stdout


def test_the_codecs_need_nothing_from_the_book(python):
    script = """
import sys, pictures, shepard_nb as sn
for codec in pictures.CODECS:
    sn.decode(sn.encode(pictures.scene(), codec=codec, effort=1))
print(*sys.modules)
"""
    loaded = set(python(script).stdout.split())
    assert "numba" in loaded and not loaded & {"matplotlib", "ipywidgets", "nbdev", "skimage", "shepard_nb._lab"}


def test_decoding_needs_no_search(python):
    script = """
import sys, goldens, pictures
goldens.check(*(f"v1-{codec}-rgba.shep" for codec in pictures.CODECS))
print(*sys.modules)
"""
    loaded = python(script).stdout.split()
    assert "shepard_nb._app.decoding" in loaded and [name for name in loaded if "shepard_nb._search" in name] == []


def test_the_first_run_says_that_it_compiles_and_compiles_only_what_it_uses(python, tmp_path):
    first, second = (python(DECODE, RJIP_FILE, NUMBA_CACHE_DIR=tmp_path).stderr for _ in range(2))
    assert first.count("compiling") == 1 and not second
    assert {path.name.split(".")[0] for path in tmp_path.rglob("*.nbi")} == {
        "grid",
        "prediction",
        "fse",
        "exact",
    }


def test_a_first_run_gives_the_same_bytes_as_a_later_one(python, tmp_path):
    script = "import pictures, shepard_nb as sn; print(sn.encode(pictures.scene(90, 90, 3), size=900, effort=3).hex())"
    assert python(script, NUMBA_CACHE_DIR=tmp_path).stdout == python(script, NUMBA_CACHE_DIR=tmp_path).stdout


def test_an_install_with_nowhere_to_write_works(python, tmp_path):
    """Files stand where the caches would go, which stops even root."""
    copy = tmp_path / "shepard_nb"
    shutil.copytree(Path(sn.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [copy, *(path for path in copy.iterdir() if path.is_dir())]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    done = python(DECODE, RJIP_FILE, cwd=tmp_path, HOME=tmp_path / "home", XDG_CACHE_HOME=None, NUMBA_CACHE_DIR=None)
    assert done.stdout.strip() == f"{copy / '__init__.py'} (40, 52)" and not list(tmp_path.rglob("*.nbi"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_rjip_stays_under_24_bytes_a_pixel(python):
    script = """
import re, numpy as np, pictures, shepard_nb as sn
def round_trip(image):
    sn.decode(sn.encode(image, codec="rjip", spacing=5, levels=32))
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
round_trip(pictures.scene())
before = peak()
round_trip(np.tile(pictures.scene(109, 256), (16, 16)))
print((peak() - before) / 4096 / 1744)
"""
    assert 1 < float(python(script).stdout) < 24


def test_threads_get_the_same_bytes_and_pixels():
    def round_trip(codec):
        return (data := sn.encode(scene(), size=150, codec=codec, effort=1)), sn.decode(data).tobytes()

    with ThreadPoolExecutor(5) as pool:
        assert list(pool.map(round_trip, CODECS * 2)) == [round_trip(codec) for codec in CODECS] * 2


@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_workers_get_the_same_bytes_and_pixels(method):
    encode = partial(sn.encode, size=150, effort=2)
    data = encode(scene())
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert pool.submit(encode, scene()).result(300) == data
        assert np.array_equal(pool.submit(sn.decode, data).result(300), sn.decode(data))
