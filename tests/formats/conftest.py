import pytest

from compute.formats.contents import ReadOptions
from compute.formats.sniff import read_source
from compute.formats.sources import sources_in


class Read:
    """A file's contents, with its main table as `rows` and its notes as one text in `said`."""

    def __init__(self, path, **options):
        ((file, self.contents),) = (read_source(s, ReadOptions.parse(**options)) for s in sources_in(path, path.name))
        tables = self.contents.observations, self.contents.stations, *self.contents.auxiliary.values()
        self.lines = next(table for table in tables if table is not None)
        self.rows = self.lines.reset_index(drop=True).astype(dict.fromkeys({"station", "name"} & {*self.lines}, "str"))
        self.first = self.rows.iloc[0]
        self.said = "\n".join(note.about(file.name) for note in file.notes)


@pytest.fixture
def reading(write):
    """Reads text, bytes or a path, with options as they are typed."""
    return lambda content, name=None, **options: Read(
        content if hasattr(content, "is_file") else write(content, name), **options
    )
