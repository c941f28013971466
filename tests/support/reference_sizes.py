"""The size review, written plainly and apart from the product's."""

ORDER = ["core30", "large70", "mid400", "small500"]
LIMITS = [(30, 90, 40), (100, 200, 130), (500, 1000, 600), (1000, 1200, 1200)]


def sizes(present, float_value, trading_value, overrides):
    """Each argument maps a code to a value. `trading_value` may lack some."""
    by_float = sorted(present, key=lambda code: (-float_value[code], code))
    by_trading = sorted(trading_value, key=lambda code: (-trading_value[code], code))
    fixed = {code: size for code, size in present.items() if code not in trading_value} | overrides
    result, chosen = dict(fixed), set()
    for depth, (places, trading_limit, float_limit) in enumerate(LIMITS):
        chosen |= {code for code, size in fixed.items() if size == ORDER[depth]}
        traded, large = set(by_trading[:trading_limit]), set(by_float[:float_limit])
        eligible = [code for code in by_float if code in traded]
        queue = eligible[:15] if depth == 0 else []
        queue += [code for code in eligible if code in large and present[code] in ORDER[: depth + 1]]
        for code in queue + eligible:
            if len(chosen) < places and code not in chosen and code not in fixed:
                chosen.add(code)
                result[code] = ORDER[depth]
    return {code: result.get(code, "micro") for code in present}
