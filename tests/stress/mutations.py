"""Breaks the server in five ways, each in a copy of the tree, and demands that the tests notice.

Usage: tests/stress/mutations.py     (after scripts/test, which fills the compiler's cache)
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TESTS = "CompressionRace|Linearizability|StoreStress"

# The name, then the file, a text that it has once, and what to put in its place.
MUTATIONS = [
    ("freeing before the grace period", "server/store/memory/memory.cc",
     "  if (retired_.empty() || retired_.front().epoch > safe) return false;\n",
     "  if (static_cast<void>(safe); retired_.empty()) return false;\n"),
    # The hook runs when the writer next does anything.
    ("acknowledging before publishing", "server/store/writer.cc",
     "void Writer::ReadClock() {\n",
     """static std::function<void()> late;
void Writer::ReadClock() {
  if (late) std::exchange(late, nullptr)();
""",
     "server/store/writer.cc",
     "  if (options.condition.kind != Condition::Kind::kIfVersion) return Update(key, plan);\n",
     """  if (options.condition.kind == Condition::Kind::kAlways && open_groups_ == 0 &&
      key.bytes.starts_with('a')) {
    late = [this, name = std::string(key.bytes), copy = std::string(value)] {
      const AtomicGroup group(*this);
      Set(store_.MakeKey(0, name), copy);
    };
    return {};
  }
  if (options.condition.kind != Condition::Kind::kIfVersion) return Update(key, plan);
"""),
    ("dropping the multi-key guard", "server/store/writer.cc",
     "  if (open_groups_ > 0) store_.published_.groups.NoteChange(key.hash);\n",
     "  static_cast<void>(key);\n"),
    ("reusing a dictionary's number before the grace period", "server/store/memory/dictionaries.cc",
     "slots_[number].retired_in <= safe) return number;\n",
     "(static_cast<void>(safe), true)) return number;\n"),
    ("installing a compressed value over a newer one", "server/store/compression/recoder.cc",
     "item.version() == origin.version && ", "origin.version != 0 && "),
]


def failing_tests(tree):
    """Returns their names, and all that was printed."""
    subprocess.run(["cmake", "--build", "build", "--target", "stress_test", "linearizability_test"],
                   cwd=tree, check=True, stdout=subprocess.DEVNULL)
    output = subprocess.run(["ctest", "--test-dir", "build/tests/stress", "-R", TESTS,
                             "--repeat", "until-fail:5", "--timeout", "120", "--output-on-failure"],
                            cwd=tree, stdout=subprocess.PIPE, text=True, errors="replace").stdout
    return [line.split()[2] for line in output.partition("FAILED:\n")[2].splitlines()], output


def main():
    with tempfile.TemporaryDirectory() as directory:
        tree = Path(directory) / "lull"
        shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns("build", ".*"))
        subprocess.run(["cmake", "--preset", "release", "-DLULL_WERROR=ON"], cwd=tree, check=True,
                       stdout=subprocess.DEVNULL)
        failures, output = failing_tests(tree)
        if failures:
            sys.exit(f"{output}\nthese fail with no mutation: {failures}")
        survivors = 0
        for name, *edits in MUTATIONS:
            for path, old, new in zip(edits[::3], edits[1::3], edits[2::3]):
                text = (tree / path).read_text()
                assert text.count(old) == 1, f"{path} has changed, and '{name}' must follow it"
                (tree / path).write_text(text.replace(old, new))
            failures, _ = failing_tests(tree)
            print(f"{name}: caught by {', '.join(failures) or 'NOTHING'}", flush=True)
            survivors += not failures
            for path in edits[::3]:
                (tree / path).write_text((ROOT / path).read_text())
    sys.exit(survivors)


if __name__ == "__main__":
    main()
