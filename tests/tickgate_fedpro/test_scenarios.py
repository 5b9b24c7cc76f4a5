"""The native port's scenarios, with standard federates alone and with ours among them."""

import pytest

from tests.rtig import test_rtig_command
from tests.rtig.rules.membership import test_federation_management, test_object_models
from tests.rtig.rules.objects import test_object_management
from tests.rtig.rules.ownership import test_ownership
from tests.rtig.rules.regions import test_regions
from tests.rtig.rules.time import test_time_management, test_time_services
from tests.support.federation import FOM
from tests.support.standard import StandardFederation

# By the beginnings of their names. The others use what only our ambassador has, or depend on a
# callback taking effect no sooner than the federate reads it.
BORROWED = {
    test_time_management: "s1_ s3_ s6_ s9_ ties a_long_tar receive_order a_late constraint ending",
    test_time_services: "s4_ s5_ s10_ a_flush asynchronous a_retracted retracting a_late",
    test_federation_management: "s8_",
    test_object_management: "s7_ s15_ publishing unpublishing an_ attributes nothing unsubscribing",
    test_object_models: "interactions_are",
    test_ownership: "a_negotiated a_withdrawn an_offer a_pull what_an the_right an_attribute",
    test_rtig_command: "s2_",
    test_regions: "a_new each an_owner a_request a_dimension a_plain a_retr",
}
for module, beginnings in BORROWED.items():
    for beginning in beginnings.split():
        found = {n: test for n, test in vars(module).items() if n.startswith(f"test_{beginning}")}
        assert found, f"{module.__name__} has no test_{beginning}"
        globals().update(found)

abc = test_ownership.abc


@pytest.fixture(params=[False, True], ids=["standard", "mixed"])
async def federation(both, request):
    async with StandardFederation(both, request.param) as federation:
        if request.function.__module__ == test_regions.__name__:
            federation.fom = FOM.with_name("regions.xml")
        yield federation
