from federate_sdk.actors import Recorder
from federate_sdk.adapters import Fmu


def m(model):
    a = model.add("a", Fmu("plant", 0.1, start={"voltage": 10.0}))
    b = model.add("b", Fmu("plant", 0.1))
    model.connect(a.outputs["speed"], b.inputs["voltage"])
    model.connect(b.outputs["speed"], model.add("brec", Recorder()).input)
