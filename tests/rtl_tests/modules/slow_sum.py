from fixed_point import Format, Model, kernel


@kernel
def slow_sum(k):
    x, total = k.inputs("x", 2), k.state("total")
    total.next = total + x[0] + x[1] + k.parameter("bias", -3)
    k.output("total", total.next)


WIDE = Format(64, 0, signed=False, overflow="wrap")
model = Model(slow_sum, {"x": Format(40, 0), "bias": Format(5, 0), "total": WIDE})
