"""Steppers and SimPy models for the tests."""


class Affine:
    """y = rate * time + gain * (the sum of its inputs) + bias. It shows its calls and inputs."""

    def __init__(self, rate=0, gain=1, bias=0, index=0):
        self.rate, self.gain, self.bias, self.calls = rate, gain, bias + index, 0

    def step(self, time, inputs):
        self.calls += 1
        total = sum(inputs[name] for name in sorted(inputs))
        y = self.rate * time + self.gain * total + self.bias
        return {"y": y, "calls": self.calls, "seen": total}


class Noisy:
    """It leaves out some of its outputs."""

    def __init__(self, random):
        self.random, self.total = random, 0.0

    def step(self, time, inputs):
        values = [inputs[name] for name in sorted(inputs)]
        values = [sum(each.values()) / 3 if type(each) is dict else each for each in values]
        self.total = self.total / 2 + sum(values) / 4
        return {"y": self.total + self.random.random()} if self.random.random() < 0.8 else None


def bursts(env, gap=1, size=3):
    """Sends the next `size` whole numbers at once, every `gap` seconds."""
    number = 0
    while True:
        for _ in range(size):
            env.send("y", number := number + 1)
        yield env.timeout(gap)


def totals(env, wait=0):
    total = 0
    while True:
        total += yield env.receive("u")
        env.send("y", total, after=wait)
