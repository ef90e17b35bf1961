"""Checks on the results that earlier releases stored."""

import json

import robust_lt


def assert_opens_whole(path, folder):
    """Saved again in today's format, an old result has every value that it had."""

    def check(old, new, key):
        if isinstance(old, dict):
            for name in old.keys() - {"format", "resolved_notices"}:
                check(old[name], new[name], name)
        elif key == "points":
            for pair in zip(old, new, strict=True):
                check(*pair, "point")
        else:
            assert old == new, key

    result = robust_lt.load_result(path)
    saved = json.loads(result.save(folder / "again.json").read_text())
    check(json.loads(path.read_text()), saved, "")
    assert str(robust_lt.load_result(folder / "again.json")) == str(result)
    return result
