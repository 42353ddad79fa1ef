import io
import stat
import tarfile
import zipfile

import pandas as pd
import pytest

from epilib.cli._collecting import collect
from epilib.cli._grading import grade


def packed(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def download(tmp_path, files, form="folder"):
    if form != "folder":
        prefix = "class/" if form == "wrapped zip" else ""
        (tmp_path / "all.zip").write_bytes(packed({prefix + k: v for k, v in files.items()}))
        return tmp_path / "all.zip"
    for name, content in files.items():
        (tmp_path / "all" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "all" / name).write_bytes(content)
    return tmp_path / "all"


def collected(tmp_path, files, form="folder"):
    (tmp_path / "store").mkdir()
    found, remarks = collect(download(tmp_path, files, form), tmp_path / "store", set())
    return {each.student: each for each in found}, "\n".join(remarks)


@pytest.mark.parametrize("form", ["folder", "zip", "wrapped zip"])
@pytest.mark.parametrize(
    ("layout", "student"),
    [
        ("{who}_103_9004_{name}", "{}_103"),
        ("{who}_LATE_103_9004_{name}", "{}_103"),
        ("{who} Ö_7_assignsubmission_file_/{name}", "{} Ö_7"),
        ("{who}_7_assignsubmission_file/{name}", "{}_7"),
        ("{who}_7_assignsubmission_file_{name}", "{}_7"),
        ("Project 1_{who}_attempt_2026-01-02-10-11-12_{name}", "{}"),
        ("{who}/{name}", "{}"),
    ],
)
def test_each_student_gets_their_own_files_by_their_own_names(layout, student, form, tmp_path):
    handed_in = {
        "a": {"work.ipynb": b"", "my_model.py": b"a"},
        "b": {
            "all.zip": packed({"p/work.ipynb": b"", "p/my_model.py": b"b", "__MACOSX/x.ipynb": b""})
        },
        "c": {"work.ipynb": b"", "code.zip": packed({"my_model.py": b"c"})},
        "d": {"work.zip": packed({"work.ipynb": b""}), "my_model.py": b"d"},
        "forgot": {"work.ipynb": b""},
        "essay": {"essay.pdf": b""},
        "broken": {"work.zip": packed({"work.ipynb": b""})[:40]},
    }
    files = {
        layout.format(who=who, name=name): content
        for who, own in handed_in.items()
        for name, content in own.items()
    }
    found, remarks = collected(tmp_path, files | {"stray.docx": b""}, form)
    assert set(found) == set(map(student.format, handed_in))
    for who in "abcd":
        assert found[student.format(who)].files["my_model.py"].read_text() == who
    assert "my_model.py" not in found[student.format("forgot")].files
    assert "work.zip was not unpacked: it is damaged" in found[student.format("broken")].problems[0]
    assert f"{student.format('essay')} has no notebook" in remarks and "stray.docx" in remarks


def test_the_last_upload_of_a_module_is_used_and_data_keeps_its_name(tmp_path):
    names = ["w.ipynb", "m.py", "m-2.py", "m-10.py", "net.csv", "net-100.csv"]
    found, _ = collected(tmp_path, {f"a_1_{i}_{n}": n.encode() for i, n in enumerate(names)})
    used = {name: path.read_text() for name, path in found["a_1"].files.items()}
    assert [used[n] for n in ("m.py", "net.csv", "net-100.csv")] == ["m-10.py", *names[-2:]]


def test_loose_notebooks_share_the_loose_files(tmp_path):
    files = dict.fromkeys(["a.ipynb", "b.ipynb", "cases_2020_01_all.csv", "c/c.ipynb"], b"")
    found, _ = collected(tmp_path, files)
    assert {each.file: list(each.files) for each in found.values()} == {
        "a.ipynb": ["cases_2020_01_all.csv"],
        "b.ipynb": ["cases_2020_01_all.csv"],
        "c/c.ipynb": ["c.ipynb"],
    }


def test_a_students_own_names_are_not_taken_for_a_sites_and_sections_are_told_apart(tmp_path):
    names = ["a/cs575_2026_10_final.ipynb", "a/data/x.csv", "one/b/w.ipynb", "one/c/w.ipynb"]
    found, remarks = collected(tmp_path, dict.fromkeys([*names, "one/d/essay.pdf"], b""))
    assert list(found) == ["a", "one/b", "one/c"] and "data/x.csv" in found["a"].files
    assert remarks == "one/d/essay.pdf was not used"


def test_unsafe_archives_are_named_and_cost_nobody_else(tmp_path):
    link = zipfile.ZipInfo("link.py")
    link.external_attr = stat.S_IFLNK << 16
    escapes = ["../out.py", f"{tmp_path}/out.py", "..\\out.py", "C:/out.py", link]
    deep = packed({"w.ipynb": b""})
    for _ in range(4):
        deep = packed({"in.zip": deep})
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as tar:
        tar.addfile(tarfile.TarInfo("./w.ipynb"))
        tar.addfile(tarfile.TarInfo("../out.py"))
    files = {
        "escape.zip": packed(dict.fromkeys([*escapes, "w.ipynb"], b"x")),
        "bomb.zip": packed({"w.ipynb": bytes(33 * 2**20)}),
        "deep.zip": deep,
        "tar.tar.gz": stream.getvalue(),
        "rar.rar": b"Rar!",
        "empty.zip": packed({}),
    }
    found, _ = collected(tmp_path, files)
    problems = {student: " ".join(each.problems) for student, each in found.items()}
    assert list(found["escape"].files) == list(found["tar"].files) == ["w.ipynb"]
    assert problems["escape"].count("leads out") == 4 and "link.py is a link" in problems["escape"]
    assert "32 MiB" in problems["bomb"] and "more than 3" in problems["deep"]
    assert "no zip or tar" in problems["rar"] and "is empty" in problems["empty"]
    assert not list(tmp_path.rglob("out.py"))


def test_a_zip_is_marked_beside_itself_and_names_stay_text(tmp_path):
    files = {"<script>a/<b>.ipynb": b"", "A/x.pdf": b"", "a/x.pdf": b""}
    grade(download(tmp_path, files, "zip"), 1)
    table = pd.read_csv(tmp_path / "all_marks/grades.csv")
    assert list(table["student"]) == ["<script>a", "A", "a"]
    assert list(table["reason"][1:]) == ["No notebook was found"] * 2
    assert table["feedback"].str.lower().is_unique
    page = (tmp_path / "all_marks" / table["feedback"][0]).read_text()
    assert "&lt;script&gt;a/&lt;b&gt;.ipynb" in page and "<script" not in page and "<b>" not in page


def test_the_teachers_own_table_is_kept_and_marking_again_adds_no_row(tmp_path):
    folder = download(tmp_path, {"a.ipynb": b"", "grades.csv": b"Student,ID"})
    assert grade(folder, 1).equals(grade(folder, 1))
    assert [path.read_text() for path in folder.glob("grades_before_*")] == ["Student,ID"]
