//! Internal to `xqc`, with no stable interface: runners for the public conformance suites.
