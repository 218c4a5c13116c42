import pytest

from swarmtwin.signals.candidates import Constraints
from swarmtwin.signals.design import design_cached


@pytest.mark.parametrize(
    "damaged",
    [lambda rows: rows[:-1], lambda rows: rows[1:], lambda rows: [*rows[:-2], rows[-1], rows[-2]], lambda _: []],
)
def test_a_cached_dictionary_that_has_changed_is_designed_again(monkeypatch, tmp_path, damaged):
    monkeypatch.setattr("swarmtwin.signals.design.cache_folder", lambda: tmp_path)
    whole = design_cached(None, 6, Constraints()).sequences
    (path,) = tmp_path.glob("dictionaries/*.txt")
    path.write_text("".join(damaged(path.read_text().splitlines(keepends=True))))
    assert design_cached(None, 6, Constraints()).sequences == whole
    monkeypatch.setattr("swarmtwin.signals.design.design_shortest", None)  # the mended file is used
    assert design_cached(None, 6, Constraints()).sequences == whole
