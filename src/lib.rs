//! A static type checker and query engine for XQuery 3.1.
