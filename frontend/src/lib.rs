//! Internal to `xqc`, with no stable interface: XQuery text to a syntax tree with spans.
