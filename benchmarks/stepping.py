"""The page of `trace --html` with 100,000 instructions, against one with 1,000, in Chromium."""

import shutil
import sys
import tempfile
import time
from pathlib import Path

from measure import DIYBENCH, ROOT, Targets, best_times, running
from playwright.sync_api import Page, sync_playwright

# Each move is laid out before the next, as it would be on a screen.
_MOVES = """() => {
  for (let n = 0; n < 200; n++) {
    goTo(moved(Math.floor((END * n) / 200), Object.keys(MOVES)[n % 5], n % 2 ? 1 : -1));
    document.body.offsetHeight;
  }
}"""


def milliseconds_a_move(page: Page, path: Path, instructions: int) -> float:
    program = [ROOT / "examples" / "fib.diy", "--", "20"]
    start = time.perf_counter()
    running([DIYBENCH, "trace", "-O0", "--html", path, "--last", str(instructions), *program])()
    writing = time.perf_counter() - start
    (opening,) = best_times(lambda: page.goto(path.as_uri()), rounds=3)
    (moving,) = best_times(lambda: page.evaluate(_MOVES), rounds=3)
    print(
        f"{page.evaluate('END'):,} instructions: {path.stat().st_size / 1e6:.1f} MB, written in "
        f"{writing:.1f} s, opens in {opening:.2f} s, {moving * 5:.1f} ms a move"
    )
    return moving * 5


def main() -> int:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        short, long = (
            milliseconds_a_move(page, Path(folder, f"{n}.html"), n) for n in (1000, 100_000)
        )
    targets = Targets()
    targets.at_most("a move on the long page, over one on the short", long / short, 2)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
