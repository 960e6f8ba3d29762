"""Ways to spoil a file. Each takes a `random.Random` and bytes, and gives bytes."""

import io
import json
import re
import struct
import zipfile

from support.small_files import archive

_NUMBER = re.compile(rb"-?\d+(?:\.\d+)?")
_WORD = re.compile(rb'"[^"\n]*"|[\w.+-]+|\S')
_NUMBERS = b"0 -0 1 -1 2 3 0.5 255 65536 1000000 1000000000 4294967296 9e11 1e19 1e38 1e308 -1e308 1e999 1e-9 1e-320"
_NUMBERS = [*_NUMBERS.split(), b"nan", b"inf", b"-inf", b"1,5", b"1e", b".", b"", b"9" * 400, b"9" * 5000]
_MARKS = [*(bytes([mark]) for mark in b" \t\n\r\0\\\"'{}[](),;:#=.-%$*/\x0c\x1c\x85\xa0\xff"), b"${", b"\\u0000"]
_MARKS += [word.encode() for word in ("\ufeff", "²", "٣", "İ", "\u017f", "腰", "\u2028", "\xa0")]
_VALUES = [*b'[] {} "" true [[]] [1] [{}] {a=1} 1979-05-27 "." "/" "~" "**" "${unit}"'.split(), b'"%b"' % (b"n" * 300)]
_JSON = (
    None,
    True,
    -1,
    0,
    1,
    2,
    3,
    0.5,
    10**9,
    10**30,
    10**400,
    1e308,
    1e-300,
    "",
    "a",
    "\ud800",
    [],
    {},
    [0],
    [[]],
    [{}],
)
_LARGEST = 1 << 19


def _span(random, data, pattern):
    spans = [found.span() for found in pattern.finditer(data, 0, 20_000)]
    return random.choice(spans) if spans else (0, 0)


def _put(data, span, piece):
    return data[: span[0]] + piece + data[span[1] :]


def change_byte(random, data):
    at = random.randrange(len(data) + 1)
    return _put(data, (at, at + 1), random.randbytes(1))


def change_field(random, data):
    at, kind = random.randrange(len(data) + 1), random.choice("BHIf")
    most = (1 << 8 * struct.calcsize(kind)) - 1
    values = (0.0, -1.0, 1e-30, 1e30, float("nan"), float("inf")) if kind == "f" else (0, 1, 2, most // 2, most)
    return _put(data, (at, at + struct.calcsize(kind)), struct.pack(f"<{kind}", random.choice(values)))


def cut(random, data):
    at = random.randrange(len(data) + 1)
    return _put(data, (at, at + random.choice((1, 4, 50, len(data)))), b"")


def change_number(random, data):
    return _put(data, _span(random, data, _NUMBER), random.choice(_NUMBERS))


def change_all_alike(random, data):
    word = data[slice(*_span(random, data, _WORD))]
    return data.replace(word, random.choice(_NUMBERS[:-2] + _MARKS)) if word else data


def change_word(random, data):
    other = data[slice(*_span(random, data, _WORD))]
    return _put(data, _span(random, data, _WORD), random.choice([other, other, b"", random.choice(_VALUES)]))


def add_mark(random, data):
    at = random.choice(_span(random, data, _WORD))
    return _put(data, (at, at), random.choice(_MARKS))


def repeat(random, data):
    """Long runs find recursion, and patterns that take quadratic time."""
    start, end = _span(random, data, _WORD)
    piece = random.choice([data[start:end], data[start : end + random.randrange(60)], random.choice(_MARKS)])
    return _put(data, (start, start), piece * min(random.choice((2, 30, 2000, 100_000)), 200_000 // (len(piece) + 1)))


def move_lines(random, data):
    lines = data.split(b"\n")
    start, to = random.randrange(len(lines)), random.randrange(len(lines))
    part = slice(start, start + random.choice((1, 1, 2, 8, len(lines))))
    taken = lines[part]
    if random.random() < 0.6:
        del lines[part]
    lines[to:to] = taken * random.choice((0, 1, 1, 3))
    return b"\n".join(lines)


def recode(random, data):
    return data.decode("latin-1").encode(random.choice(("utf-16", "utf-16-be", "utf-32-le", "utf-8-sig")))


def change_json(random, data):
    try:
        whole = json.loads(data)
    except (ValueError, RecursionError):
        return data
    places, pending = [], [whole]
    for item in pending:
        for key in item if isinstance(item, dict) else range(min(len(item), 12)) if isinstance(item, list) else ():
            places.append((item, key))
            pending.append(item[key])
    if not places:
        return data
    (item, key), (other, other_key) = random.choice(places), random.choice(places)
    if random.random() < 0.2:
        del item[key]
    else:
        item[key] = random.choice([*_JSON, *[json.loads(json.dumps(other[other_key]))] * 4])
    return json.dumps(whole).encode()


def change_member(random, data):
    """Inside an archive, with its checksum put right."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as file:
            members = {name: file.read(name) for name in file.namelist()}
        name, other = random.choice(list(members)), random.choice(list(members))
    except Exception:  # It is spoilt already.
        return data
    change = random.choice((change_number, change_word, change_field, change_field, change_byte, None))
    members[name] = change(random, members[name]) if change else members[other]
    return archive(members, random.choice((zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)))


TEXT = change_byte, cut, recode, change_all_alike, repeat, *[change_number, change_word, add_mark, move_lines] * 3
BINARY = cut, *[change_byte, change_field] * 4
JSON = change_byte, change_number, repeat, *[change_json] * 12
ARCHIVE = *BINARY[:3], *[change_member] * 6


def mutated(random, data, ways):
    for _ in range(random.choice((1, 1, 1, 2, 2, 3, 6))):
        data = random.choice(ways)(random, data)[:_LARGEST]
    return data
