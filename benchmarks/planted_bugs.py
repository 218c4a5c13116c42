"""Plant one-line bugs that a seed draws, one at a time, and see which the tests notice.

A bug turns one operator within a function into its opposite, and every such place in the package is as likely. One run
of the suite notes which tests reach each place. Each bug then meets those tests, its own package's first and the
quickest first, for up to `--budget` seconds. A kernel cannot note anything, so there any test may be chosen.
"""

import argparse
import ast
import copy
import json
import os
import random
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

PROJECT = Path(__file__).resolve().parents[1]
KERNELS = {"kernel", "called", "inlined", "summing", "slicing", "direct", "direct_in_place"}
PAIRS = [(ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.And, ast.Or), (ast.Eq, ast.NotEq), (ast.Lt, ast.GtE)]
PAIRS += [(ast.Gt, ast.LtE), ("min", "max")]
OPPOSITES = dict(PAIRS) | {second: first for first, second in PAIRS}
HANGING_S = 600


class Bug(NamedTuple):
    path: str
    line: int
    start: int
    end: int
    right: str
    wrong: str
    in_kernel: bool


def opposite(node: ast.AST) -> ast.AST | None:
    changed = copy.copy(node)
    if isinstance(node, ast.BinOp | ast.BoolOp) and type(node.op) in OPPOSITES:
        changed.op = OPPOSITES[type(node.op)]()
    elif isinstance(node, ast.Compare) and type(node.ops[0]) in OPPOSITES:
        changed.ops = [OPPOSITES[type(node.ops[0])](), *node.ops[1:]]
    elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in OPPOSITES:
        changed.func = ast.Name(OPPOSITES[node.func.id])
    else:
        return None
    return changed


def places(node: ast.AST, in_kernel: bool | None = None) -> Iterator[tuple[ast.AST, bool]]:
    """`in_kernel` is None outside functions. Formatted strings are left out."""
    if isinstance(node, ast.FunctionDef):
        in_kernel = bool(KERNELS & {getattr(each, "id", "") for each in node.decorator_list})
    if in_kernel is not None and opposite(node) and node.lineno == node.end_lineno:
        yield node, in_kernel
    for child in () if isinstance(node, ast.JoinedStr) else ast.iter_child_nodes(node):
        yield from places(child, in_kernel)


def possible_bugs() -> Iterator[Bug]:
    for path in sorted((PROJECT / "swarmtwin").rglob("*.py")):
        source = path.read_bytes()
        starts = [0, *accumulate(map(len, source.splitlines(keepends=True)))]
        for node, in_kernel in places(ast.parse(source)):
            span = starts[node.lineno - 1] + node.col_offset, starts[node.lineno - 1] + node.end_col_offset
            yield Bug(str(path), node.lineno, *span, ast.unparse(node), ast.unparse(opposite(node)), in_kernel)


def pytest(planted: dict, *arguments: str, timeout: float | None = None) -> subprocess.CompletedProcess:
    paths = os.pathsep.join([str(PROJECT / "benchmarks/planting"), str(PROJECT)])
    environment = os.environ | {"PLANTED": json.dumps(planted), "PYTHONPATH": paths}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(command, cwd=PROJECT, env=environment, capture_output=True, text=True, timeout=timeout)


def survey(bugs: list[Bug], out: Path) -> None:
    edits = [
        (bug.path, bug.start, bug.end, f"(reached({number}) or ({bug.right}))")
        for number, bug in enumerate(bugs)
        if not bug.in_kernel
    ]
    planted = {"edits": edits, "in_kernel": False, "notes": str(out / "reached.txt")}
    ran = pytest(planted, "-n", "auto", "--dist", "worksteal", "--junitxml", str(out / "suite.xml"))
    (out / "suite.txt").write_text(ran.stdout)


def test_id(case: ElementTree.Element) -> str:
    names = case.get("classname").split(".")
    classes = [name for name in names if name[0].isupper()]
    return "::".join(["/".join(names[: len(names) - len(classes)]) + ".py", *classes, case.get("name")])


def passing_tests(out: Path) -> dict[str, float]:
    """With their seconds."""
    cases = (case for case in ElementTree.parse(out / "suite.xml").iter("testcase") if not len(case))
    return {test_id(case): float(case.get("time")) for case in cases}


def tests_for(number: int, bug: Bug, out: Path, budget_s: float) -> list[str]:
    seconds, notes = passing_tests(out), (out / "reached.txt").read_text().splitlines()
    reaching = {test for place, _, test in (note.partition(" ") for note in notes) if int(place) == number}
    tests = [test for test in seconds if bug.in_kernel or "" in reaching or test in reaching]
    folder = Path(bug.path).relative_to(PROJECT / "swarmtwin").parent.parts

    def kinship(test: str) -> int:
        return sum(test.startswith("/".join(["tests", *folder[: depth + 1], ""])) for depth in range(len(folder)))

    tests.sort(key=lambda test: (-kinship(test), seconds[test]))
    spent = accumulate(map(seconds.get, tests), initial=0)
    return [test for test, before in zip(tests, spent, strict=False) if before < budget_s]


def trial(number: int, bug: Bug, tests: list[str]) -> bool:
    planted = {"edits": [(bug.path, bug.start, bug.end, f"({bug.wrong})")], "in_kernel": bug.in_kernel}
    try:
        ran = pytest(planted, "-x", "--tb=no", "-rfE", *tests, timeout=HANGING_S) if tests else None
        noticed = [
            line[:110] for line in (ran.stdout.splitlines() if ran else ()) if line.startswith(("FAILED", "ERROR"))
        ]
        noticed += ["a crash"] * bool(ran and ran.returncode < 0)
        if ran and ran.returncode and not noticed:
            raise RuntimeError(f"The tests for bug {number} did not run:\n{ran.stdout}{ran.stderr}")
    except subprocess.TimeoutExpired:
        noticed = ["a hang"]
    where = f"{Path(bug.path).relative_to(PROJECT)}:{bug.line}"
    print(number, where, f"`{bug.wrong}`:", noticed[0] if noticed else f"MISSED by {len(tests)} tests", flush=True)
    return bool(noticed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bugs", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--budget", type=float, default=60, help="seconds of tests for each bug")
    parser.add_argument("--only", type=int, nargs="*", help="the numbers of the bugs to plant")
    parser.add_argument("--tests", nargs="+", help="run these, in place of the chosen ones")
    parser.add_argument("--out", type=Path, default=Path("results/planted"), help="keeps the first run of the suite")
    arguments = parser.parse_args()
    bugs, out = random.Random(arguments.seed).sample(list(possible_bugs()), arguments.bugs), arguments.out.resolve()
    if not (out / "suite.xml").exists():
        out.mkdir(parents=True, exist_ok=True)
        survey(bugs, out)

    def plant(number: int) -> bool:
        return trial(number, bugs[number], arguments.tests or tests_for(number, bugs[number], out, arguments.budget))

    numbers = range(len(bugs)) if arguments.only is None else arguments.only
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        print(f"The tests noticed {sum(pool.map(plant, numbers))} of {len(numbers)}.")


if __name__ == "__main__":
    main()
