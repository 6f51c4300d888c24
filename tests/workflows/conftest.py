import pytest
from support.records import Office


@pytest.fixture
def office(lab):
    with Office(lab) as opened:
        yield opened
