"""`resetting diff`: do two runs agree?"""

from argparse import Namespace
from pathlib import Path

from resetting.report.diff import compare_folders

_MOST_LINES = 40


def main(arguments: Namespace) -> int:
    found = compare_folders(Path(arguments.old), Path(arguments.new))
    if not found.differences:
        tests = sum(map(len, found.checks.values()))
        print(f"The results agree: {found.tables} table(s), {tests} statistical test(s).")
        return 0
    print(*found.differences[:_MOST_LINES], sep="\n")
    print(f"The results differ in {len(found.differences)} place(s).")
    return 1
