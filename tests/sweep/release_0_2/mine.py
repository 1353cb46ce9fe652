from edgero_dist import Plan


def part(instance, parameters, seed):
    return Plan(instance.capacity > 0, instance.capacity * 0.5, 0)


def north_open(model, instance):
    model.placed["north"].fix(1)
