from support.surface import RECORD, surface


def test_the_public_surface_is_the_one_on_record():
    now, recorded = set(surface()), set(RECORD.read_text("utf-8").splitlines())
    advice = "Nothing released may go or be renamed. If this only adds, and is meant, run `make surface`."
    assert {"gone": recorded - now, "new": now - recorded} == {"gone": set(), "new": set()}, advice
