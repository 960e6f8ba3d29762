import pytest


def names(shop, *words, **options):
    return [task.clip.name for task in shop.prepare(*words, **options).tasks]


@pytest.fixture
def library(shop):
    for name in ("x/walk.num", "x/deep/hop.NUM", "x/notes.txt", "x/._walk.num", "y/walk.num", "y/a,b.num", "y/[1].num"):
        shop.write(f"lib/{name}", "1")
    return shop


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["clips=lib/x"], ["walk", "deep/hop"]),
        (["clips=lib/x/deep/hop.NUM"], ["hop"]),
        (["clips=lib/x/notes.txt"], ["notes"]),
        (["clips=lib/*/walk.num"], ["x/walk", "y/walk"]),
        (["clips=lib/**/h*"], ["x/deep/hop"]),
        (["clips=lib/x/walk.num,lib/y/walk.num"], ["x/walk", "y/walk"]),
        (["clips=lib/x/walk.num", "clips=lib/y/walk.num"], ["x/walk", "y/walk"]),
        (["clips=lib/x/walk.num", "lib/y/walk.num", "factor=2"], ["x/walk", "y/walk"]),
        (["lib/x/walk.num", "./lib/x/walk.num"], ["walk"]),
        (["clips=lib/y/a,b.num", "lib/y/[1].num"], ["a,b", "[1]"]),
    ],
)
def test_files_folders_and_globs(library, words, expected):
    assert names(library, *words) == expected


def test_a_glob_works_in_a_folder_with_brackets(library):
    library.write("lib/takes [v2]/jump.num", "1")
    assert names(library, "clips=lib/takes [v2]/j*.num") == ["jump"]
    assert names(library, "clips=lib/[xy]/w*") == ["x/walk", "y/walk"]


def test_the_out_folder_is_not_searched(library):
    assert names(library, "clips=lib/x", out="lib/x/deep") == ["walk"]
    assert names(library, "clips=lib/x/**/*", out="lib/x/deep") == ["walk"]
    assert names(library, "clips=lib/x/deep", out="lib/x/deep") == ["hop"]


def test_names_collide_neither_with_each_other_nor_with_the_files_of_the_run(shop):
    files = ["a.one", "A.two", "a_one.num", "run.num", "Index.num", "sub/run.num"]
    for name in files:
        shop.write(name, "1")
    assert names(shop, *files) == ["a_one_2", "A_two", "a_one", "run_num", "Index_num", "sub/run"]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("clips=clips/aa.num", 'argument "clips": there is no file "clips/aa.num".\nDid you mean "a.num"?'),
        ("clips=site", 'argument "clips": there is no .num file in "site".'),
        ("clips=clips/z*", 'argument "clips": there is no .num file that matches "clips/z*".'),
        ("clips=,", 'argument "clips": no file is named.'),
    ],
)
def test_finding_nothing_is_an_error(shop, word, message):
    assert shop.refusal(word) == message
