"""Where markers are stuck on a person, and what the common marker sets call those places.

Places are of a marker's centre on a 1.75 m adult at the model's zero pose, in centimetres: outwards, up and forwards.
Pelvic ones put the hips where Harrington's regression does. The rest are estimates, which calibration improves on.
"""

# ruff: noqa: E501  (a landmark a line)

from __future__ import annotations

from typing import NamedTuple

from kinograph.model import Vector


class Landmark(NamedTuple):
    link: str
    """What carries it."""
    anchor: str
    """The joint that `place` is from: the link's own, or a child's."""
    place: Vector
    spread: Vector
    """How far the place varies among people and laboratories."""
    aliases: str
    """Labels in lower case, without punctuation. The side goes before or after, or in the place of a question mark."""


_L = Landmark
MIDDLE = {
    "sacrum": _L("pelvis", "pelvis", (0, 10, -12.5), (0.7, 2, 1.5), "sacr sacral vsacral vsac s2 midpsis mbwt waistback waistcback"),
    "waist_front": _L("pelvis", "pelvis", (0, 7, 8), (0.7, 2.5, 3), "midasis mfwt"),
    "c7": _L("chest", "neck", (0, 1, -7.5), (0.7, 1.5, 1.2), "cv7"),
    "upper_back": _L("chest", "neck", (0, -4, -10), (1, 4, 2), "t1 t2 t3 t4 tv1 tv2 tv3 spinetop backtop spinethoracic2"),
    "mid_back": _L("chest", "neck", (0, -23, -12.5), (1, 5, 2), "t6 t7 t8 t10 t12 tv7 tv8 tv10 tv12 mai spinethoracic12"),
    "jugular_notch": _L("chest", "neck", (0, -5.5, 5), (0.7, 1.5, 1.2), "clav clavicle ij sjn jn jugular manubrium"),
    "sternum": _L("chest", "neck", (0, -13, 8.5), (1, 5, 2), "chest chesttop"),
    "xiphoid": _L("chest", "neck", (0, -22, 11.5), (1, 3.5, 2), "strn px sxs xiph xyph chestlow"),
    "head_top": _L("head", "head", (0, 21, 0), (1.5, 1.5, 3), "tophead headtop ariel vertex"),
    "forehead": _L("head", "head", (0, 13, 10.5), (1, 2.5, 1.5), "fronthead headfront sgl glabella"),
    "head_rear": _L("head", "head", (0, 11, -10.5), (1, 2.5, 1.5), "rearhead headback backhead"),
    "nose": _L("head", "head", (0, 6, 11), (1, 1.5, 1.5), ""),
}  # fmt: skip
SIDED = {
    "asis": _L("pelvis", "pelvis", (12, 7.2, 7.2), (1.5, 0.8, 1), "asi ias sias"),
    "psis": _L("pelvis", "pelvis", (4.8, 10.5, -11.8), (1.2, 1.2, 1.5), "psi ips sips"),
    "waist_front": _L("pelvis", "pelvis", (13, 7, 7), (2.5, 2.5, 2.5), "fwt waist?front"),
    "waist_back": _L("pelvis", "pelvis", (7.5, 10, -11.5), (3, 2.5, 2), "bwt waist?back"),
    "iliac_crest": _L("pelvis", "pelvis", (15.5, 13, -1.5), (2, 3, 3), "ict ilcr crest waist mwt"),
    "hip_centre": _L("pelvis", "thigh", (0, 0, 0), (0.7, 0.7, 0.7), "hjc hipjc"),
    "trochanter": _L("thigh", "thigh", (9.5, -1, -1), (2, 2, 2), "gtr gtro gt ftc troc troch hip"),
    "knee": _L("thigh", "shank", (6, 0, 0), (1, 1, 0.8), "kne lfc fle lek kneeout kneelat kneelateral latknee lknee"),
    "knee_medial": _L("thigh", "shank", (-6, 0, 0), (1, 1, 0.8), "knm kni mkne mfc fme mek kneein kneemed medknee mknee"),
    "knee_centre": _L("thigh", "shank", (0, 0, 0), (0.7, 0.7, 0.7), "kjc kneejc"),
    "fibula_head": _L("shank", "shank", (6, -6, -1.5), (1.2, 1.5, 1.5), "fax"),
    "tibial_tuberosity": _L("shank", "shank", (0.5, -7, 5), (1.2, 1.5, 1.2), "ttc shinfronthigh"),
    "ankle": _L("shank", "foot", (4.4, -0.5, -0.7), (0.7, 0.7, 0.8), "ank lmal fal lm ankleout anklelat anklelateral latankle lankle"),
    "ankle_medial": _L("shank", "foot", (-4.4, 0.5, 0.7), (0.7, 0.7, 0.8), "med mank mmal tam mm anklein anklemed medankle mankle"),
    "ankle_centre": _L("shank", "foot", (0, 0, 0), (0.7, 0.7, 0.7), "ajc anklejc"),
    "heel": _L("foot", "foot", (0, -3.5, -6.5), (0.8, 1.2, 1.2), "hee hel cal calc fcc heelback heelbottom"),
    "toe": _L("foot", "foot tip", (0, 1.5, 1), (1.5, 1, 2.5), ""),
    "toe_tip": _L("foot", "foot tip", (-0.5, 1, 6), (1.5, 1.2, 1.5), "bigtoe hallux hlx"),
    "metatarsal_1": _L("foot", "foot tip", (-4.2, 1, 0), (1.2, 1, 1.5), "mt1 fm1 1meta toein toemed forefootin forefoot1 footmedial"),
    "metatarsal_2": _L("foot", "foot tip", (0, 2, 0), (1.2, 1, 1.5), "mt2 fm2 forefoot2"),
    "metatarsal_5": _L("foot", "foot tip", (5.2, 0.5, -2), (1.2, 1, 2), "mt5 fm5 5meta toeout toelat forefootout forefoot5 footlateral smalltoe"),
    "clavicle": _L("chest", "neck", (3, -5.5, 5.5), (3, 1.5, 1.5), ""),
    "back": _L("chest", "neck", (9, -16, -12), (3, 7, 2.5), "bak bac offset off scap scapula sia"),
    "shoulder": _L("collar", "upper_arm", (-1, 5, -0.5), (1.5, 1, 1.2), "sho acr ac acromion acromium sae saj shouldertop"),
    "shoulder_front": _L("collar", "upper_arm", (-1, 1, 6.5), (2.5, 2.5, 1.5), "ash fsh"),
    "shoulder_back": _L("collar", "upper_arm", (-2, 1, -7.5), (3, 2.5, 1.5), "psh bsh"),
    "shoulder_centre": _L("collar", "upper_arm", (0, 0, 0), (1, 1, 1), "sjc"),
    "elbow": _L("upper_arm", "forearm", (4.2, 0, -0.5), (1, 1.2, 1.5), "elb lel hle lee elbowout elbowlat elbowlateral latelbow lelbow"),
    "elbow_medial": _L("upper_arm", "forearm", (-4.2, 0, -0.5), (1, 1.2, 1.5), "mel hme mee iel elbm melb elbowin elbowmed medelbow melbow"),
    "elbow_centre": _L("upper_arm", "forearm", (0, 0, 0), (1, 1, 1), "ejc"),
    "wrist": _L("forearm", "hand", (2, 1, 0), (2, 1.5, 2), "wri wr"),
    "wrist_centre": _L("forearm", "hand", (0, 0, 0), (1, 1, 1), "wjc"),
    "wrist_radial": _L("hand", "hand", (0.5, 0.5, 3.8), (1.5, 1.2, 1.5), "wra iwr rsp faradius wristin lwrist"),
    "wrist_ulnar": _L("hand", "hand", (0.5, 0.5, -3.8), (1.5, 1.2, 1.5), "wrb owr usp uhe faulna wristout mwrist"),
    # Laboratories disagree on which side of a wrist is which.
    "wrist_side": _L("hand", "hand", (0.5, 0.5, 0), (2, 1.2, 5), "wristmed wristlat wristmedial wristlateral"),
    "knuckle": _L("hand", "hand", (2.5, -8, 0), (1, 2, 2.5), "fin hm2 hm5 hand2 handin handout ihand ohand"),
    "head_front": _L("head", "head", (6.2, 12.5, 7.5), (1.5, 2, 1.5), "fhd temple"),
    "head_back": _L("head", "head", (6.2, 11, -7), (1.5, 2, 1.5), "bhd"),
    "head_side": _L("head", "head", (8.5, 10, 0), (1.2, 3, 2.5), "head ear"),
}  # fmt: skip

# Markers anywhere on a segment, such as a cluster's. Their aliases are how a label begins, after its side.
MIDDLE_SEGMENTS = {
    "pelvis": _L("pelvis", "pelvis", (0, 7, 0), (12, 8, 12), "pelvis"),
    "chest": _L("chest", "neck", (0, -15, 0), (12, 12, 12), "thorax torso trunk"),
    "head": _L("head", "head", (0, 12, 0), (8, 8, 8), "head"),
}
SIDED_SEGMENTS = {
    "thigh": _L("thigh", "thigh", (5, -24, 3), (6, 10, 6), "th femur"),
    "shank": _L("shank", "shank", (3, -20, 2), (5, 10, 5), "shank shin shn sha sh1 sh2 sh3 sh4 sk tib tb"),
    "foot": _L("foot", "foot", (0, -2, 5), (4, 3, 8), "foot midfoot heel toe forefoot"),
    "collar": _L("collar", "upper_arm", (-4, 2, 0), (6, 5, 8), "saa srs"),
    "upper_arm": _L("upper_arm", "upper_arm", (4, -15, 0), (4, 7, 5), "ua upa upperarm bicep tricep arm hum"),
    "forearm": _L("forearm", "forearm", (2, -13, 0), (4, 7, 4), "forearm frm fra farm fasup"),
    "hand": _L("hand", "hand", (2, -7, 0), (3, 4, 4), "hand"),
}


def _on_both_sides(table: dict[str, Landmark]) -> dict[str, Landmark]:
    def named(side: str, joint: str) -> str:
        return joint if joint in ("pelvis", "chest", "neck", "head") else f"{side}_{joint}"

    return {
        f"{side}_{name}": _L(named(side, link), named(side, anchor), (sign * x, y, z), spread, aliases)
        for name, (link, anchor, (x, y, z), spread, aliases) in table.items()
        for side, sign in (("left", 1), ("right", -1))
    }


SEGMENTS = MIDDLE_SEGMENTS | _on_both_sides(SIDED_SEGMENTS)
LANDMARKS = MIDDLE | _on_both_sides(SIDED) | SEGMENTS
