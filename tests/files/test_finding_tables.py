"""What the readers share: finding a table, and reporting on a file."""

import pytest

from epilib.files.common._problems import FileProblem, reporting
from epilib.files.common._table import find_table


@pytest.mark.parametrize("start", ["", "sep=,\n", "# a title\n"])
@pytest.mark.parametrize("mark", ["%", "#", "//"])
def test_a_marked_row_is_kept_where_a_table_has_no_comments(start, mark):
    text = f"{start}quantity,value\n{mark} infected,12\npeak,3\n"

    def quantities(**options):
        table = find_table(text, lambda cells, _: "quantity" in cells, [], **options)
        return [cells[0] for _, cells in table.rows()]

    assert quantities() == ["peak"]
    assert quantities(comments=False) == [f"{mark} infected", "peak"]


def test_an_error_drops_the_advice_and_nothing_that_only_reads_like_it():
    with pytest.raises(ValueError) as caught, reporting("a.csv") as notes:
        notes += ["the sheet 'Marks (pass or fail)' was read", "'B (pass 2)' too (pass sheet=)"]
        raise FileProblem("it is bad", 3)
    context = "the sheet 'Marks (pass or fail)' was read; 'B (pass 2)' too"
    assert str(caught.value) == f"a.csv, line 3: it is bad ({context})"
