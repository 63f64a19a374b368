import pytest

from edgecov.site.reading import read_site
from tests.support.site_files import save


@pytest.fixture
def read(tmp_path):
    """read(content, ..., obstacles=content, **options). The files have no extension to go by."""

    def read_contents(*contents, **options):
        for role in options.keys() & {"obstacles", "regions"}:
            options[role] = save(tmp_path, options[role], role)
        paths = [save(tmp_path, content, f"file{number}") for number, content in enumerate(contents, 1)]
        return read_site(*paths, **options)

    return read_contents
