"""A decoder written from docs/format.md alone gives the samples of every golden file."""

import goldens
import pytest
import spec_decoder


@pytest.mark.parametrize("name", goldens.HASHES)
def test_the_document_decodes(name):
    pixels = spec_decoder.decode((goldens.FOLDER / name).read_bytes())
    assert goldens.digest(pixels) == goldens.HASHES[name]
