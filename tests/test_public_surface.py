from support.surface import RECORD, surface


def test_all_that_is_public_is_on_record():
    new = set(surface()) - set(RECORD.read_text("utf-8").splitlines())
    assert not new, "If this is meant to be public for good, run `make surface`."
