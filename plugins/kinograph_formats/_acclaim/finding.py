"""Finding the ASF that goes with an AMC."""

from __future__ import annotations

import re
from pathlib import Path, PureWindowsPath

from kinograph import InputError, InputFile

_NAMED = re.compile(r"^[ \t]*(?:#!OML:ASF|:ASF-FILE)[ \t]++(.*\S)", re.IGNORECASE | re.MULTILINE)


def find_asf(file: InputFile, header: str, remarks: list[str]) -> Path:
    """In the AMC's folder, and then in the one above: an ASF whose name fits, or else the only one there."""
    stem, named = file.path.stem.casefold(), _NAMED.search(header)
    # The header's folder is another machine's, so only the name counts.
    in_header = PureWindowsPath(named[1].strip('"')).name.casefold().removesuffix(".asf") if named else None
    passed_over: list[Path] = []
    for folder in "", "../":
        found = [path for path in file.beside(f"{folder}*.[aA][sS][fF]") if not path.name.startswith("._")]
        prefixes = [path for path in found if re.match(re.escape(path.stem.casefold()) + r"($|[\W_])", stem)]
        if fitting := prefixes or [path for path in found if path.stem.casefold() == in_header]:
            return max(fitting, key=lambda path: (len(path.stem), file.path.name.startswith(path.stem)))
        if len(found) == 1 and not passed_over and not _is_another_subjects(found[0].stem.casefold(), stem):
            remarks.append(f"The skeleton is {folder}{found[0].name}, the only ASF there, though its name is another.")
            return found[0]
        passed_over = passed_over or found
    others = ", ".join(path.name for path in passed_over[:6]) + ", ..." * (len(passed_over) > 6)
    cause = f"nothing says that its skeleton is one of the ASF files near it ({others})"
    cause = cause if passed_over else "its skeleton, an ASF file, is missing"
    raise InputError(f'{cause}. Put it in the same folder as "{file.path.stem}.asf"', file.path)


def _is_another_subjects(asf: str, amc: str) -> bool:
    """As 01.asf is for 02_03.amc. All such skeletons have the same bones, so nothing else would tell."""
    numbered = re.fullmatch(r"(\D*)(\d+)", asf)
    ours = numbered and re.match(re.escape(numbered[1]) + r"(\d+)[\W_]", amc)
    return bool(numbered and ours and int(ours[1]) != int(numbered[2]))
