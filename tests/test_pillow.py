import io

import numpy as np
import pytest
from pictures import kinds, scene
from PIL import Image

import shepard_nb as sn
from shepard_nb._coding.container import pack

sn.register_pillow()


@pytest.mark.parametrize("kind", ["grey", "grey-alpha", "rgb", "rgba", "depth", "float32"])
def test_save_takes_our_options_and_open_gives_the_same_mode(tmp_path, kind):
    pixels, options = kinds()[kind]
    (image := Image.fromarray(pixels)).save(tmp_path / "a.SHEP", size=500, effort=1, **options)
    data = (tmp_path / "a.SHEP").read_bytes()
    assert data == sn.encode(pixels, size=500, effort=1, **options)
    with Image.open(tmp_path / "a.SHEP") as opened:
        assert (opened.mode, opened.size) == (image.mode, image.size) and np.array_equal(opened, sn.decode(data))


def test_opening_decodes_nothing_and_damage_is_an_oserror():
    opened = Image.open(io.BytesIO(pack(sn.Info(30, 20, 3, "uint8", "rjip", ndim=3), bytes(9))))
    assert (opened.mode, opened.size) == ("RGB", (30, 20))
    with pytest.raises(OSError, match="damaged"):
        opened.load()
    with pytest.raises(OSError, match="damaged"):
        Image.open(io.BytesIO(sn.encode(scene(), effort=1)[:-1]))


def test_what_pillow_cannot_hold_is_refused():
    with pytest.raises(OSError, match="no mode"):
        Image.open(io.BytesIO(sn.encode(kinds()["flow"][0], effort=1)))


def test_a_failed_save_leaves_no_file(tmp_path):
    with pytest.raises(sn.BudgetError):
        Image.fromarray(scene()).save(tmp_path / "a.shep", size=3, effort=1)
    assert not list(tmp_path.iterdir())
