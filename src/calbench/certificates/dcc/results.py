"""The results in a DCC: one table per quantity, then the covariance of them all."""

from collections.abc import Sequence
from decimal import Decimal

from calbench.certificates import joint, wording
from calbench.certificates.dcc.dsi import to_dsi
from calbench.certificates.dcc.elements import (
    Element,
    add,
    add_list,
    add_named,
    add_reals,
    add_text,
)
from calbench.certificates.decision import Decision
from calbench.certificates.model import Certificate, Region, Result
from calbench.results.notation import Scale, data_scale, plain, trimmed

_CONFORMITY = {"conditional pass": "conditionalPass", "conditional fail": "conditionalFail"}
# Beyond this many results, one element per covariance would make the file ten times larger.
_SPELLED_OUT = 6


def add_results(parent: Element, certificate: Certificate) -> None:
    tables: dict[object, list[int]] = {}
    for index, result in enumerate(certificate.results):
        tables.setdefault(_shape(result), []).append(index)
    several = len(certificate.results) > 1
    ids = [f"quantity{number + 1}" if several else "" for number in range(len(tables))]
    for identity, indices in zip(ids, tables.values(), strict=True):
        _table(parent, [certificate.results[index] for index in indices], identity)
    if several:
        _covariance(parent, certificate, [i for table in tables.values() for i in table], ids)


def _shape(result: Result) -> object:
    """Results share a table if they fill the same columns."""
    columns = frozenset(
        (n, at if isinstance(at, str) else None, u) for n, at, u in result.where.coordinates
    )
    limits = result.decision and (result.decision.lower is None, result.decision.upper is None)
    return result.name, result.unit, columns, limits


def _table(parent: Element, results: Sequence[Result], identity: str) -> None:
    first = results[0]
    many = bool(first.point) or len(results) > 1
    suffix = "XMLList" * many
    table = add(add_named(parent, "result", first.name), "data/list" if many else "data")
    for name, at in first.point:
        column = add_named(table, "quantity", name)
        if isinstance(at, str):
            add_text(column, "noQuantity", at)
        else:
            values = [trimmed(float(result.where[name])) for result in results]
            add_reals(column, values, [to_dsi(first.where.units[name] or "1")], many)

    scale = data_scale(first.unit)
    quantity = add_named(table, "quantity", first.name, id=identity, refType="basic_measuredValue")
    values = [scale.text(result.stated_value) for result in results]
    reals = add_reals(quantity, values, [to_dsi(scale.unit)], many)
    expanded = add(reals, f"si:measurementUncertaintyUnivariate{suffix}/si:expandedMU{suffix}")
    stated = [scale.text(result.stated_U) for result in results]
    add_list(expanded, f"si:valueExpandedMU{suffix}", stated, short=False)
    add_list(expanded, f"si:coverageFactor{suffix}", [plain(r.stated_k) for r in results])
    probabilities = [f"{result.probability:.6g}" for result in results]
    add_list(expanded, f"si:coverageProbability{suffix}", probabilities)

    decisions = [result.decision for result in results if result.decision]
    floored = ["false" if result.cmc is None else "true" for result in results]
    if decisions or "true" in floored:
        metadata = add(quantity, "measurementMetaData")
        if "true" in floored:
            note = add_named(metadata, "metaData", "The CMC is stated as the uncertainty")
            add_list(note, f"valid{suffix}", floored, short=False)
        if decisions:
            _conformity(metadata, decisions, scale, many)


def _conformity(parent: Element, decisions: Sequence[Decision], scale: Scale, many: bool) -> None:
    element = add_named(parent, "metaData", "Conformity", refType="basic_conformity")
    verdicts = [_CONFORMITY.get(d.verdict, d.verdict) for d in decisions]
    add_list(element, "conformityXMLList" if many else "conformity", verdicts, short=False)
    data, ratio = add(element, "data"), Scale("1")
    columns: list[tuple[str, str, Scale, Sequence[Decimal | None]]] = [
        ("Lower limit", "basic_toleranceLimitLower", scale, [d.lower for d in decisions]),
        ("Upper limit", "basic_toleranceLimitUpper", scale, [d.upper for d in decisions]),
        ("Guard band", "", scale, [d.guard_band for d in decisions]),
        ("Test uncertainty ratio", "", ratio, [wording.tur(d) for d in decisions]),
    ]
    for name, kind, unit, numbers in columns:
        if values := [unit.text(number) for number in numbers if number is not None]:
            column = add_named(data, "quantity", name, refType=kind)
            add_reals(column, values, [to_dsi(unit.unit)], many)
    risk = add_named(data, "quantity", "Risk", wording.RISK)
    add_reals(risk, [f"{d.risk:.2g}" for d in decisions], [to_dsi("1")], many)


def _covariance(
    parent: Element, certificate: Certificate, order: Sequence[int], ids: Sequence[str]
) -> None:
    results = [certificate.results[index] for index in order]
    scales = [data_scale(result.unit) for result in results]
    values = [s.text(result.stated_value) for s, result in zip(scales, results, strict=True)]
    products = {(a, b): to_dsi(a.unit, b.unit) for a in set(scales) for b in set(scales)}
    element = add_named(
        parent,
        "result",
        "Covariance",
        "The results above, repeated in the same order with their unrounded covariance matrix.",
    )
    quantity = add(element, "data/quantity", refId=" ".join(ids))
    many = len(results) > _SPELLED_OUT
    suffix = "XMLList" * many
    if many:
        region = add(
            add_reals(quantity, values, [to_dsi(scale.unit) for scale in scales], many),
            "si:measurementUncertaintyMultivariateXMLList/si:ellipsoidalRegionMUXMLList",
        )
    else:
        reals = add(quantity, "si:list/si:realList")
        for result, value, scale in zip(results, values, scales, strict=True):
            real = add(reals, "si:real")
            add(real, "si:label", result.label)
            add(real, "si:value", value)
            add(real, "si:unit", to_dsi(scale.unit))
        region = add(reals, "si:ellipsoidalRegion")

    covariance = certificate.covariance()
    matrix = add(region, f"si:covarianceMatrix{suffix}")
    for i, a in zip(order, scales, strict=True):
        column = add(matrix, f"si:column{suffix}")
        numbers = [
            f"{covariance[i][j] * 10 ** -(a.exponent + b.exponent):.15g}"
            for j, b in zip(order, scales, strict=True)
        ]
        units = [products[a, b] for b in scales]
        for part in [slice(None)] if many else [slice(j, j + 1) for j in range(len(order))]:
            entry = add(column, f"si:covariance{suffix}")
            add_list(entry, f"si:value{suffix}", numbers[part], short=False)
            add_list(entry, f"si:unit{suffix}", units[part])

    coverage = certificate.region or _normal_region(len(results), results[0].probability)
    add(region, f"si:coverageFactor{suffix}", f"{coverage.k:.2f}")
    add(region, f"si:coverageProbability{suffix}", f"{coverage.probability:.6g}")
    if certificate.region is None:
        add(region, f"si:distribution{suffix}", "normal")
    if relative := joint.relative_covariance(certificate):
        note = add_named(quantity, "measurementMetaData/metaData", "Relative covariance matrix")
        data = add(note, "data")
        for i, result in zip(order, results, strict=True):
            row = [f"{relative[i][j]:.15g}" for j in order]
            add_reals(add_named(data, "quantity", result.label), row, [to_dsi("1")], many=True)


def _normal_region(count: int, probability: float) -> Region:
    """D-SI has no covariance without a region. This is that of JCGM 102, 6.5.3."""
    from scipy.special import chdtri

    return Region(float(chdtri(count, 1 - probability)) ** 0.5, probability)
