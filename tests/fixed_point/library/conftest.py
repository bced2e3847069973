import pytest

from fixed_point import Design, Format, kernel
from fixed_point.design import row_names


@pytest.fixture(scope="session")
def design():
    """Makes a design with one format for all that has no row and no default of the library's."""

    def make(function, otherwise="s48f32", **rows):
        traced = function if hasattr(function, "graph") else kernel(function)
        for key, named in traced.graph.signals.items():
            if named.default_format is None and not rows.keys() & set(row_names(key)):
                rows[key] = otherwise
        return Design(traced, {key: Format.parse(text) for key, text in rows.items()})

    return make
