def settle(program, point, budget):
    return None
