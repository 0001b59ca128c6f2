from groundroll.stream.recent import Recent


def test_the_least_recently_used_makes_way_and_the_newest_always_stays():
    recent = Recent(6, len)
    for key, value in (("a", "xxx"), ("b", "xx"), ("b", "yyy")):
        recent.keep(key, value)
    assert recent.get("a") == "xxx"
    recent.keep("c", "z")
    assert [recent.get(key) for key in "abc"] == ["xxx", None, "z"]
    recent.keep("d", "too large")
    assert [recent.get(key) for key in "acd"] == [None, None, "too large"]
