from mabc_core.search.lists.vectors import ListSpace
from pipeline.generate import generate
from tests.mabc_core.model.floor.support import drawn_floor

BOOK = generate(30, 4, 6, seed=2, rules="book,rough")


def space_of(instance):
    return ListSpace(drawn_floor(instance))


def priorities_of(space, vector):
    return space.solution(vector.astype("float32").view("uint32")).priorities
