"""The example at the head of each method's file gives what it shows."""

import doctest
import sys

import pytest

import bayesres as br

METHODS = ["Mack", "Bootstrap", "Munich", "PaidIncurredChain", "CaseOutstanding", "Clark"]
METHODS += ["Tweedie", "BarnettZehnwirth", "DoubleChainLadder"]


@pytest.mark.parametrize("name", METHODS)
def test_the_example_in_the_methods_file_holds(name):
    failed, attempted = doctest.testmod(sys.modules[getattr(br, name).__module__])
    assert attempted > 0
    assert not failed
