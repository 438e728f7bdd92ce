"""Make a sheet of homework for each student, and mark the sheets that come back.

Examples:
  kspwlo homework make roster.txt --folder set
  kspwlo homework make roster.csv --folder set --name-column Student
  kspwlo homework mark set -o marks.csv

Of a roster's columns, only the name reaches a notebook.
Hand out the notebooks in the folder. The key is written beside it, here as set-key.json.
Marking runs nothing that a student wrote.
"""

import argparse
from collections import Counter
from pathlib import Path

from kspwlo.errors import KspwloError, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    make = actions.add_parser("make", help="write a notebook for each student, and the key")
    make.set_defaults(action=_make)
    make.add_argument("roster", type=Path, metavar="ROSTER", help="a text or CSV file with a student on each line")
    make.add_argument("--folder", type=Path, required=True, help="where the notebooks go")
    make.add_argument(
        "--name-column", action="append", default=[], metavar="COLUMN",
        help="the heading or the number of the column with the names; repeat it for a name in several columns",
    )  # fmt: skip
    make.add_argument("--seed", default="0", help="a number or a word; another gives other networks (default: 0)")
    make.add_argument("--encoding", help="the roster's encoding, such as cp1251, if names come out wrong")

    mark = actions.add_parser("mark", help="read the answers into a table of marks")
    mark.set_defaults(action=_mark)
    mark.add_argument("folder", type=Path, metavar="FOLDER", help="holds the notebooks, in subfolders too")
    mark.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the CSV file to write")
    for action in (make, mark):
        action.add_argument("--key", type=Path, metavar="FILE", help="the key (default: FOLDER-key.json)")


def run(arguments: argparse.Namespace) -> int:
    from kspwlo.homework.key import key_beside

    arguments.action(arguments, arguments.key or key_beside(arguments.folder))
    return 0


def _make(arguments: argparse.Namespace, key: Path) -> None:
    from kspwlo.homework.making import make
    from kspwlo.homework.roster import read_roster

    students = read_roster(arguments.roster, arguments.encoding, arguments.name_column)
    written = make(students, arguments.folder, key, arguments.seed)
    first = show(students[0].name)
    print(f"Wrote {written} of {len(students)} notebooks into {arguments.folder}. The first is for {first}.")
    if written < len(students):
        print("The others were there already, and were left as they are.")
    print(f"The key is {key}. Keep it to yourself.")


def _mark(arguments: argparse.Namespace, key: Path) -> None:
    from kspwlo.homework.key import read_key
    from kspwlo.homework.marking import mark, write_marks

    if arguments.output.suffix.lower() != ".csv":
        raise KspwloError(f"The marks are a CSV file. End the name {arguments.output} in .csv.")
    if not arguments.folder.is_dir():
        raise KspwloError(f"{arguments.folder} is no folder. Name the one with the notebooks; unpack an archive first.")
    if not key.is_file():
        raise KspwloError(f"Found no key at {key}. Give --key with the file that `kspwlo homework make` wrote.")
    rows = mark(arguments.folder, read_key(key))
    write_marks(rows, arguments.output)
    counts = Counter(row["status"] for row in rows)
    print(f"Wrote {arguments.output}: {', '.join(f'{count} {status}' for status, count in counts.most_common())}.")
    if counts.keys() - {"marked"}:
        print('Where the status is not "marked", the column "notes" says why.')
