"""Our figures beside other people's: where they part, and which issue is behind it.

`levels` compares closes, and `divergence` tells a wrong base from a wrong market value. `track` sets one
index's gap beside a `Panel` of its list's days. `drift_faults` and `step_faults` weigh each kind
of fault, `suspects` picks among them, and `wording` words the result. `issues` compares issue by issue, and
`witnessed` makes suspects of what it finds.

Suspects are estimates, so this package uses floats. No published figure depends on it.
"""
