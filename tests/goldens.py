"""The golden files and the hashes of their samples. Both are only ever added to."""

import hashlib
import json
from pathlib import Path

import shepard_nb as sn

FOLDER = Path(__file__).with_name("golden")
HASHES = json.loads((FOLDER / "hashes.json").read_text())


def digest(pixels):
    """The SHA-256 of an array's type and shape, as text, and its samples in little-endian row order."""
    samples = pixels.astype(pixels.dtype.newbyteorder("<")).tobytes()
    return hashlib.sha256(f"{pixels.dtype.name} {pixels.shape}".encode() + samples).hexdigest()


def check(*names):
    for name in names or HASHES:
        assert digest(sn.decode((FOLDER / name).read_bytes())) == HASHES[name], name
