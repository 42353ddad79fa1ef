"""The ways in which people and programs save the same text."""

import bz2
import gzip
import io
import tarfile
import zipfile

import openpyxl


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer, member = io.BytesIO(), tarfile.TarInfo("set/out.cases")
    member.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.addfile(member, io.BytesIO(content))
    return bz2.compress(buffer.getvalue())


def workbook(rows, far_cell=None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if far_cell:
        book.active[far_cell] = 1
    book.save(buffer)
    return buffer.getvalue()


ANY_TEXT = {
    "plain": str.encode,
    **{
        name: lambda t, n=name: t.encode(n)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
    },
    "crlf": lambda t: t.replace("\n", "\r\n").encode(),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "no last line end": lambda t: t.rstrip("\n").encode(),
    "empty lines": lambda t: ("\n" + t.replace("\n", "\n\n")).encode(),
    "gzip": lambda t: gzip.compress(t.encode()),
    "zip": lambda t: zipped({"readme.html": "<p>", "__MACOSX/._data": "x", "set/cases": t}),
    "tar.bz2": lambda t: tarred(t.encode()),
}
ANY_CSV = ANY_TEXT | {
    "semicolons": lambda t: t.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda t: t.replace(",", "\t").encode(),
    "spaces after commas": lambda t: t.replace(",", ", ").encode(),
    "quoted": lambda t: "".join(
        '"' + row.replace(",", '","') + '"\n' for row in t.splitlines()
    ).encode(),
    "header case": lambda t: (t.partition("\n")[0].upper() + t[t.index("\n") :]).encode(),
    "title": lambda t: f"Counts from 1 to 9, exported 2021-05-01\n\n{t}".encode(),
    "sep line": lambda t: f"sep=,\n{t}".encode(),
    "empty rows": lambda t: t.replace("\n", "\n,,\n").encode(),
    "trailing commas": lambda t: t.replace("\n", ",\n").encode(),
    "xlsx": lambda t: workbook(row.split(",") for row in t.splitlines()),
}
