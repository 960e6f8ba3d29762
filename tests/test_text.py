import pytest
from hypothesis import given
from hypothesis import strategies as st

from kinograph.errors import InputError
from kinograph.text import decode, detect_encoding, read_text

UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@given(
    name=st.text(st.characters(categories=["L", "N"]), max_size=12),
    encoding=st.sampled_from(UNICODE),
    mark=st.sampled_from(["", "\ufeff"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
)
def test_every_unicode_encoding_and_line_ending_reads_the_same(name, encoding, mark, newline):
    text = f"HIERARCHY\nROOT {name}\n{{\n\tOFFSET 0.0 0.0 0.0\n\tCHANNELS 3 Zrotation Xrotation Yrotation\n"
    assert decode((mark + text.replace("\n", newline)).encode(encoding), "a.bvh") == text


def test_legacy_code_pages_are_read_and_can_be_written_back():
    assert decode("Épaule €".encode("cp1252"), "a.bvh") == "Épaule €"
    data = "ROOT 　腰".encode("shift_jis")
    assert decode(data, "a.bvh").encode(detect_encoding(data)) == data


def test_padding_at_the_end_is_dropped():
    assert decode(b"1 2 3\n\x1a\0\0", "a.bvh") == "1 2 3\n"
    assert decode(b"", "a.bvh") == ""


def test_binary_and_truncated_files_are_refused_with_a_line():
    with pytest.raises(InputError, match=r"a\.bvh:2: expected text"):
        decode(b"Kaydara\nFBX Binary  \0\x1a\0 and more", "a.bvh")
    with pytest.raises(InputError, match=r"a\.bvh:3: this is not valid UTF-16"):
        decode("a\nb\nc".encode("utf-16")[:-1], "a.bvh")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.bvh: cannot read"):
        read_text(tmp_path / "gone.bvh")
