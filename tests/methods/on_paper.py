"""The smallest procedures, for budgets that can be worked out on paper."""

LEADS = "lead_resistance = { value = 0.5, half_width = 0.1 }"
RESISTOR = 'value = 100\nu = 1e-3\nalpha = { value = "3 ppm/K", u = 0 }\n'


def procedure(method, *parameters, standard="value = 0\nu = 0"):
    return "\n".join([f'method = "{method}"\n[parameters]', *parameters, "[standard]", standard])


def first(outcome):
    return outcome.json["results"][0]
