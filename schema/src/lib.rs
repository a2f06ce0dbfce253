//! Internal to `xqc`, with no stable interface: schema readers, validation and inference.
