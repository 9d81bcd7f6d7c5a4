import pytest


@pytest.fixture
def trial(book):
    """Two treatments, three plots each. The ids are t-s1-p001 to t-s1-p006."""

    def new(treatments="a,b", **settings):
        usual = {"procedure": "two-stage", "delta": 1, "first_stage": 3, "seed": 1, "response": "yield"}
        book.new("t", treatments=treatments, **(usual | settings))
        return book.next("t")

    return new
