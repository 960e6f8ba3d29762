"""Text files as people save them: each gives what the clean file gives, or a message with the cause."""

import re
import textwrap

import pytest

from kinograph import KinographError
from kinograph.text import detect_encoding
from kinograph_formats import bvh_bytes
from kinograph_formats._acclaim.writer import amc_files
from support import small_files as small
from support.marked import write_c3d
from support.small_files import TEXTS, gist, read, saved

DECIMAL = r"-?\d+\.\d+(?!\nelement)"  # Not the version of a PLY.
DATA = "bvh", "asf", "amc", "trc", "mot", "obj", "off", "ply", "stl"


def wrapped(text, count, ending=""):
    """Each line with more than `count` decimals is broken after every so many."""

    def wrap(line):
        pieces = re.findall(rf"(?:.*?{DECIMAL}){{1,{count}}}|.+", line[0])
        return f"{ending}\n".join(piece.lstrip("\t") if ending else piece for piece in pieces)

    return re.sub(r".*\d\.\d+[ \t].*", wrap, text)


def as_csv(text):
    return re.sub(DECIMAL, lambda found: f'"{found[0].replace(".", ";")}"', text).replace("\t", ",").replace(";", ",")


WAYS = {
    "utf-8 mark": (TEXTS, lambda text: text.encode("utf-8-sig")),
    "two marks": (TEXTS, lambda text: f"\ufeff{text}".encode("utf-8-sig")),
    "utf-16": (TEXTS, lambda text: text.replace("\n", "\r\n").encode("utf-16")),
    "bare utf-16": (TEXTS, lambda text: text.encode("utf-16-be")),
    "cr": (TEXTS, lambda text: text.replace("\n", "\r")),
    "mixed endings": (TEXTS, lambda text: text.replace("\n", "\r", 3).replace("\n", "\r\n", 5)),
    "blank lines": (TEXTS, lambda text: "\n" + text.replace("\n", " \n\t\n")),
    "no last break": (TEXTS, str.rstrip),
    "tabs": ((*DATA, "txt"), lambda text: text.replace(" ", "\t")),
    "spaces": (("trc", "mot"), lambda text: text.replace("\t", "  ")),
    "upper case": (DATA, str.upper),
    "lower case": (DATA, str.lower),
    "exponents": (TEXTS, lambda text: re.sub(DECIMAL, lambda found: f"{float(found[0]):.9E}", text)),
    "decimal commas": (DATA, lambda text: re.sub(DECIMAL, lambda found: found[0].replace(".", ","), text)),
    "quoted decimal commas": (("trc", "mot"), as_csv),
    "braces": (("bvh",), lambda text: re.sub(r"\s*([{}])\s*", r"\1", text).replace("}MOTION", "}\nMOTION")),
    "begin": (("asf",), lambda text: re.sub(r"begin\s+id \d\s+", "begin ", text)),
    "wrapped": (("bvh", "asf", "amc", "mot", "obj"), lambda text: wrapped(text, 2)),
    "wrapped after three": (("bvh", "asf", "amc", "trc", "mot"), lambda text: wrapped(text, 3)),
    "wrapped after tabs": (("trc", "mot"), lambda text: wrapped(text, 4, "\t")),
    "wrapped lists": (("asf", "obj"), lambda text: re.sub(r" (RX|ry|4$)", r"\n\1", text, flags=re.MULTILINE)),
}


@pytest.mark.parametrize("suffix", TEXTS)
def test_each_way_of_saving_gives_the_same(tmp_path, suffix):
    clean, wrong = gist(saved(tmp_path, suffix, TEXTS[suffix]())), {}
    for name, (suffixes, change) in WAYS.items():
        try:
            if suffix in suffixes and gist(saved(tmp_path, suffix, change(TEXTS[suffix]()))) != clean:
                wrong[name] = "misread"
        except KinographError as refusal:
            wrong[name] = refusal.cause
    assert wrong == {}
    assert gist(saved(tmp_path / "Él [2] (a b)", suffix.upper(), TEXTS[suffix](), "prise [1] é")) == clean


NAMES = [
    # The second bytes of 本, 表, ボ and マ are {, \, { and }. Those of 全 and あ are letters and a no-break space.
    ("cp932", "Shift-JIS", ("全ての親", "ボーンマ", "左足表あ", "日本")),
    ("cp932", "Shift-JIS", ("腰", "頭", "shin", "foot")),
    ("gbk", "GBK", ("骨盆", "左大腿", "左小腿", "左脚")),
    ("gbk", "GBK", ("Bip01_头", "L_大腿", "shin", "foot")),
    ("cp1251", "Windows-1251", ("Таз", "ЛевоеБедро", "голень_Л", "Стопа")),
    ("cp1252", "Windows-1252", ("Hüfte", "Épaule", "Größe", "pé")),
]


@pytest.mark.parametrize(("page", "title", "names"), NAMES)
def test_names_in_a_code_page_are_read_remarked_on_and_written_back(tmp_path, page, title, names):
    for suffix in "bvh", "trc", "amc":
        clean = gist(saved(tmp_path, suffix, TEXTS[suffix]()))
        path = saved(tmp_path, suffix, TEXTS[suffix](names).encode(page))
        (tmp_path / "a.asf").write_bytes(small.asf(names).encode(page))
        found = read(path)
        assert gist(path) == clean
        assert set(names) <= set(getattr(found, "skeleton", found).names)
        assert any(title in remark and names[0] in remark for remark in found.origin.remarks)
        written = {"bvh": lambda motion: {"": bvh_bytes(motion)}, "amc": amc_files}.get(suffix, lambda _: {})(found)
        assert all(name.encode(page) in data for name in names for data in written.values())


@pytest.mark.parametrize(
    ("page", "name"), [("cp949", "허리"), ("big5", "左腳"), ("cp1253", "μηρός"), ("cp1250", "Łokieć")]
)
def test_names_in_another_code_page_keep_their_bytes(tmp_path, page, name):
    motion = read(saved(tmp_path, "bvh", small.bvh([name, "b"]).encode(page)))
    assert b"ROOT " + name.encode(page) + b"\n" in bvh_bytes(motion)
    assert "save the file as UTF-8" in motion.origin.remarks[0]


def test_western_punctuation_is_not_taken_for_another_script():
    for text in "don\u2019t", "90° à 10 µm", "© Zoë", "a\xa0b", "“left”", "ação":
        assert detect_encoding(text.encode("cp1252")) == "cp1252"


def test_an_amc_matches_its_asf_however_each_is_encoded(tmp_path):
    names, clean = NAMES[4][2], gist(saved(tmp_path, "amc", small.amc()))
    for amc in (
        small.amc(names).encode(),
        ("# " + "é " * 900 + "\n").encode("cp1252") + small.amc(names).encode("cp1251"),
    ):
        path = saved(tmp_path, "amc", amc)
        (tmp_path / "a.asf").write_bytes(small.asf(names).encode("cp1251"))
        assert gist(path) == clean


def test_a_point_in_a_bones_name_does_not_hide_decimal_commas(tmp_path):
    names, clean = ("hips", "thigh.L", "shin.001", "foot"), gist(saved(tmp_path, "amc", small.amc()))
    path = saved(tmp_path, "amc", WAYS["decimal commas"][1](small.amc(names)))
    (tmp_path / "a.asf").write_text(small.asf(names))
    assert gist(path) == clean


def test_c3d_labels_go_through_the_same_decoder(tmp_path):
    data = write_c3d(tmp_path / "a.c3d", small.NAMES, read(saved(tmp_path, "trc", small.trc())).positions).read_bytes()
    assert "Бедро" in read(saved(tmp_path, "c3d", data.replace(b"thigh", "Бедро".encode("cp1251")))).names


def test_a_torque_that_lacks_an_axis_is_remarked_on(tmp_path):
    remarks = []
    small.read_mot(saved(tmp_path, "mot", re.sub(r"\t[^\t\n]*\n", "\n", small.mot())), remarks)
    assert "lacks an axis" in remarks[0]


def test_a_normal_that_is_no_number_prints_nothing(tmp_path, caplog):
    read(saved(tmp_path, "stl", small.stl().replace("normal 0 0 1", "normal 1.#QNAN 1.#QNAN 1.#QNAN")))
    assert not caplog.records


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        ("trc", re.sub(r"\t1(\d{3})\.\d+", r"\t1,\1", small.trc(), count=1), r":\d+: the comma in .* or thousands"),
        (
            "trc",
            wrapped(re.sub(r"(\t\d{3,})\.\d+", r"\1.0", small.trc()), 4).replace("\n\t", "\n", 99)[:-9] + "\n",
            "need 14",
        ),
        ("bvh", small.bvh().partition("0.04")[0] + "0.04\n" + textwrap.fill("1 " * 90, 13), "has 7 values"),
        ("toml", "[args.a]\ndefault = 0,5", ":2: .* decimals with a point"),
        ("toml", "[args.a]\nrequired = True", ":2: .* lower case"),
        ("toml", 'description = "C:\\Users\\me"', ":1: .* single quotes"),
        ("toml", "description = “walk”", ":1: .* straight quotes"),
        ("txt", "shift(0,5, walk)", ":1:1: .* a point for decimals"),
    ],
    ids=lambda value: value[:12],
)
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, suffix, text, cause):
    with pytest.raises(KinographError, match=cause):
        read(saved(tmp_path, suffix, text))
