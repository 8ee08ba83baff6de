from drumnet.structure.naming import NAMES, fit_namer

POP = [
    ("intro", 8),
    ("verse", 30),
    ("chorus", 15),
    ("verse", 30),
    ("chorus", 15),
    ("bridge", 15),
    ("chorus", 15),
]


def test_groups_get_the_names_of_songs_with_their_form():
    namer = fit_namer([POP, POP[1:], POP[:3]], order=3)
    sections = [(group, seconds) for group, (_, seconds) in zip("pqrqrsr", POP, strict=True)]
    assert namer(sections) == {"p": "intro", "q": "verse", "r": "chorus", "s": "bridge"}
    assert namer([*sections, ("r", 5)]) == namer(sections)
    assert namer(sections, {"s": "solo", "z": "verse"}) == {**namer(sections), "s": "solo"}


def test_there_may_be_more_groups_than_names():
    named = fit_namer([POP], order=2)([(group, 10) for group in range(2 * len(NAMES))])
    assert len(named) == 2 * len(NAMES)
