import pytest

from kinograph.errors import InputError
from kinograph.toml_file import TomlFile

DOCUMENT = '''\
title = """two = lines
[not.a.table]""" # [nor this]
when = 1979-05-27 07:32:00.5
"quoted.key" = 'x = "'
dotted . key = -1.5e3

[[part]]
sizes = [
  1.0,
  { inner = "\\"", more = [2] },  # ]
]
[part.mass]
kg = 3
[[part]]
[part.mass]
kg = 4
'''


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        (("title",), 1),
        (("quoted.key",), 4),
        (("dotted", "key"), 5),
        (("part", 0, "sizes", 1, "more"), 10),
        (("part", 0, "mass", "kg"), 13),
        (("part", 1), 14),
        (("part", 1, "mass", "kg"), 16),
        (("part", 1, "mass", "absent"), 15),
        (("not", "a", "table"), 1),
    ],
)
def test_each_key_has_its_line(tmp_path, keys, line):
    (tmp_path / "a.toml").write_bytes(DOCUMENT.replace("\n", "\r\n").encode("utf-16"))
    file = TomlFile.read(tmp_path / "a.toml")
    assert file.line_of(*keys) == line
    assert str(file.error("wrong.", *keys)) == f"{tmp_path / 'a.toml'}:{line}: wrong."


@pytest.mark.parametrize(("text", "line"), [("a = 1\nb = ?\nc = 2\n", 2), ("a = 1\nb = [\n1,\n", 3)])
def test_bad_syntax_has_its_line(tmp_path, text, line):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match="not valid TOML") as caught:
        TomlFile.read(tmp_path / "a.toml")
    assert caught.value.line == line
