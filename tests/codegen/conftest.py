import pytest

from symcontrast.codegen import export


@pytest.fixture
def unmeasured(monkeypatch):
    """For tests of source code that have their own references, and do not read the header."""
    monkeypatch.setattr(export, "measured", lambda *_: ())
