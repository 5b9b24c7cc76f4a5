"""A federate that watches and steers the others through the management object model."""

import functools

import federate_sdk as hla
from rti_protocol import fom

FEDERATE, FEDERATION = "HLAmanager.HLAfederate", "HLAmanager.HLAfederation"
REPORT = f"{FEDERATE}.HLAreport.HLAreport"


class Watcher:
    """Wraps a `Settled` federate. Names here lack their "HLA", and values are decoded."""

    def __init__(self, rti, model=None):
        self.rti, self.model = rti, model or standard_model()

    def attributes(self, cls):
        return list(self.model.object_class(cls).declared)

    async def hear_reports(self):
        for of in (FEDERATE, FEDERATION):
            for name, cls in list(self.model._interactions.items()):
                if name.startswith(f"{of}.HLAreport."):
                    await self.rti.subscribe_interaction_class(cls.name)

    def encoded(self, kind, name, federate, given):
        cls = f"{FEDERATE if federate else FEDERATION}.HLA{kind}.HLA{name}"
        given = given | ({"federate": federate.encode()} if federate else {})
        codec = functools.partial(self.model.parameter_codec, cls)
        return cls, {f"HLA{k}": codec(f"HLA{k}").encode(v) for k, v in given.items()}

    async def send(self, kind, name, federate=None, **given):
        cls, values = self.encoded(kind, name, federate, given)
        await self.rti.publish_interaction_class(cls)
        await self.rti.send_interaction(cls, values)

    async def ask(self, name, federate=None, **given):
        await self.send("request", f"request{name}", federate, **given)
        return await self.reports()

    async def reports(self):
        heard = await self.rti.heard(hla.ReceiveInteraction)
        return [
            (each.interaction_class.rpartition(".HLAreport")[2], self.decoded(each))
            for each in heard
        ]

    async def updates(self):
        heard = await self.rti.heard(hla.ReflectAttributeValues)
        return [(each.instance, self.decoded(each)) for each in heard]

    async def values(self, instance, cls=FEDERATE):
        await self.rti.heard()
        await self.rti.request_attribute_value_update(instance, self.attributes(cls))
        return (await self.updates())[0][1]

    def decoded(self, message):
        if isinstance(message, hla.ReceiveInteraction):
            codec = functools.partial(self.model.parameter_codec, message.interaction_class)
        else:
            codec = functools.partial(self.model.attribute_codec, message.object_class)
        return {name[3:]: codec(name).decode(data) for name, data in message.values.items()}


@functools.cache
def standard_model():
    model = fom.load(())
    model.object_class(FEDERATE)
    return model
