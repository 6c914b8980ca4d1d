import pytest

from tests.pipeline.run.replanning.support import first_plan, shop_with


@pytest.fixture(scope="session")
def monday(tmp_path_factory):
    return first_plan(shop_with(), tmp_path_factory.mktemp("monday"))
