//! Internal to `xqc`, with no stable interface: the planner, path automata, evaluator and function bodies.
