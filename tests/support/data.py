"""Where the real files are."""

import os
from pathlib import Path

FOLDER = Path(os.environ.get("KINOGRAPH_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))
PRESENT = (FOLDER / "bvh").is_dir()
