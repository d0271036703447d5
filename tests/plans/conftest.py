import warnings

import pytest

import rcpsp_jax as rj


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file. What the reader warns of is in `read.warnings`."""

    def from_content(content, name="plan.csv", **options):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            instance = rj.read(path, **options)
        from_content.warnings = " ".join(str(warning.message) for warning in caught)
        return instance

    return from_content
