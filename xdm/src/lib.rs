//! Internal to `xqc`, with no stable interface: names, atomic values, the document store, XML in and out.

pub mod atomic;
mod bytes;
pub mod chars;
pub mod collation;
pub mod datatype;
pub mod encoding;
pub mod error;
mod memory;
pub mod name;
pub mod normalization;
pub mod regex;
pub mod resolver;
pub mod serialize;
pub mod tree;
pub mod uri;
pub mod xml;

pub use atomic::{ArithmeticOp, Atomic, AtomicType, CompareOp, Comparer, Decimal, Str, Timezone};
pub use bytes::Bytes;
pub use collation::Collation;
pub use error::{Error, ErrorCode, Result};
pub use name::{Name, QName, Symbol, ns};
pub use resolver::Resolver;
pub use tree::{Axis, Node, NodeId, NodeKind, Receiver, Tag, Tree, TreeBuilder};
