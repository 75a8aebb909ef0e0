import sys

import pytest

from warehouse.engine import expectations, judge

AT_MOST = [
    {"type": "expect_column_max_to_be_between", "kwargs": {"column": "mw", "max_value": most}}
    for most in (130, 129.999)
]


@pytest.mark.slow
def test_a_helper_answers_as_this_process_does_and_may_die(monkeypatch):
    asked_here, validate = [], expectations.validate
    monkeypatch.setattr(expectations, "validate", lambda *given: asked_here.append(1) or validate(*given))

    def ask():
        return judge.successes("limits", AT_MOST, {"mw": [130]})

    assert ask() == [True, False]
    with monkeypatch.context() as patch:
        gx = sys.modules["great_expectations"]
        patch.delitem(sys.modules, "great_expectations")
        with judge.on_another_core():
            sys.modules["great_expectations"] = gx
            (helper,) = judge._helpers
            assert ask() == [True, False] and len(asked_here) == 1
            helper.kill()
            assert ask() == [True, False] and len(asked_here) == 2
    assert helper.poll() is not None and not judge._helpers
