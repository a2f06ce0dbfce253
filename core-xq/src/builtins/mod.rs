//! The built-in functions: F&O 3.1 and the EXPath File module.
//!
//! [`Builtin`] is a flat id for the checker and the planner. [`Builtin::family`] gives the same
//! function as a value of one small enum per family, on which the file with the bodies matches
//! exhaustively. The table is static data: nothing is interned or parsed until it is asked for.

use std::fmt;

use xqc_xdm::{Name, QName, Symbol, ns};

macro_rules! builtins {
    ($(
        $(#[$doc:meta])*
        $family:ident($members:ident) {$(
            $id:ident [$($arity:literal),+] $signature:literal $(shortest $shortest:literal)?
            $(($($flag:ident)|+))?;
        )+}
    )+) => {
        /// A built-in function, whatever the arity.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Builtin { $($(#[doc = concat!("`", $signature, "`")] $id,)+)+ }

        /// A built-in function, as a member of its family.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Family { $($(#[$doc])* $family($members),)+ }

        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            pub enum $members { $($id,)+ }
        )+

        impl Builtin {
            pub const ALL: &[Builtin] = &[$($(Builtin::$id,)+)+];

            #[inline]
            pub const fn family(self) -> Family {
                match self { $($(Builtin::$id => Family::$family($members::$id),)+)+ }
            }
        }

        pub(super) static ROWS: [Row; Builtin::ALL.len()] = [$($(Row {
            arities: &[$($arity),+],
            signature: $signature,
            shortest_result: concat!($($shortest)?),
            flags: Flags(0 $($(| Flags::$flag.0)+)?),
        },)+)+];
    };
}

mod signature;
mod table;

pub use table::*;

struct Row {
    arities: &'static [usize],
    signature: &'static str,
    /// Empty if all arities have the same result type.
    shortest_result: &'static str,
    flags: Flags,
}

/// What a function depends on or does, besides computing a value from its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flags(u16);

impl Flags {
    /// At its shortest arity, the missing argument is the context item.
    pub const CONTEXT_ITEM: Flags = Flags(1);
    /// At its shortest arity, the missing argument is `string(.)`.
    pub const CONTEXT_STRING: Flags = Flags(1 << 1);
    /// Reads the focus itself.
    pub const FOCUS: Flags = Flags(1 << 2);
    /// The last parameter repeats.
    pub const VARIADIC: Flags = Flags(1 << 3);
    /// Reads the caller's static context: base URI, namespaces or decimal formats.
    pub const STATIC: Flags = Flags(1 << 4);
    /// Reads the caller's default collation, and its base URI to resolve a collation's name.
    pub const COLLATION: Flags = Flags(1 << 5);
    /// Reads the run's clock, time zone or seed: the same throughout a run, unknown before it.
    pub const CLOCK: Flags = Flags(1 << 6);
    /// Reaches outside the query. Without [`Flags::EFFECT`], the result is stable within a run.
    pub const IO: Flags = Flags(1 << 7);
    /// Has an effect or observes one: a call is not to be moved, merged or repeated.
    pub const EFFECT: Flags = Flags(1 << 8);
    /// Each call makes nodes with an identity of their own.
    pub const NEW_NODES: Flags = Flags(1 << 9);
    /// Calls functions that it is given, so it does whatever they do.
    pub const CALLS: Flags = Flags(1 << 10);
}

impl std::ops::BitOr for Flags {
    type Output = Flags;

    fn bitor(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }
}

/// The argument that normalization supplies when a call leaves it to the focus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContextArgument {
    /// `.`
    Item,
    /// `string(.)`
    String,
}

const PREFIXES: [(&str, Symbol); 5] = [
    ("fn", ns::FN),
    ("math", ns::MATH),
    ("map", ns::MAP),
    ("array", ns::ARRAY),
    ("file", ns::FILE),
];

impl Builtin {
    /// The function with this name. Check the arity with [`Builtin::accepts`].
    pub fn lookup(name: Name) -> Option<Builtin> {
        let (prefix, _) = PREFIXES.iter().find(|(_, uri)| *uri == name.namespace())?;
        let start = format!("{prefix}:{}(", name.local());
        Builtin::ALL.iter().copied().find(|builtin| builtin.row().signature.starts_with(&start))
    }

    fn row(self) -> &'static Row {
        &ROWS[self as usize]
    }

    /// The name with its customary prefix, such as `fn:count`.
    pub fn prefixed_name(self) -> &'static str {
        let signature = self.row().signature;
        signature.split_once('(').map_or(signature, |(name, _)| name)
    }

    pub fn local_name(self) -> &'static str {
        self.prefixed_name().split_once(':').map_or("", |(_, local)| local)
    }

    pub fn name(self) -> QName {
        let (prefix, local) = self.prefixed_name().split_once(':').unwrap_or_default();
        let namespace = PREFIXES.iter().find(|(p, _)| *p == prefix).map_or(ns::FN, |(_, uri)| *uri);
        QName::new(prefix, namespace, local)
    }

    /// The arities in ascending order; for a variadic function, the least.
    pub fn arities(self) -> &'static [usize] {
        self.row().arities
    }

    pub fn accepts(self, arity: usize) -> bool {
        self.arities().contains(&arity) || (self.has(Flags::VARIADIC) && arity > self.arities()[0])
    }

    /// Whether the function has any of `flags`.
    pub fn has(self, flags: Flags) -> bool {
        self.row().flags.0 & flags.0 != 0
    }

    /// What to append to the arguments of a call with this arity. Bodies never see such a call.
    pub fn context_argument(self, arity: usize) -> Option<ContextArgument> {
        if arity != self.arities()[0] {
            None
        } else if self.has(Flags::CONTEXT_ITEM) {
            Some(ContextArgument::Item)
        } else {
            self.has(Flags::CONTEXT_STRING).then_some(ContextArgument::String)
        }
    }

    /// The signature of the longest arity, in the specification's notation.
    pub fn signature_text(self) -> &'static str {
        self.row().signature
    }

    /// The name and type of each parameter of the longest arity, as text.
    pub fn parameters_text(self) -> impl Iterator<Item = (&'static str, &'static str)> {
        let (parameters, _) = self.row().signature.rsplit_once(") as ").unwrap_or_default();
        parameters
            .split('$')
            .skip(1)
            .filter_map(|text| text.trim_end_matches(", ").split_once(" as "))
    }

    /// The result type at this arity, as text. That of `fn:error` is `none`.
    pub fn result_text(self, arity: usize) -> &'static str {
        let row = self.row();
        if arity == row.arities[0] && !row.shortest_result.is_empty() {
            return row.shortest_result;
        }
        row.signature.rsplit_once(") as ").map_or("", |(_, result)| result)
    }
}

/// The name as users write it: without the prefix `fn`.
impl fmt::Display for Builtin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.prefixed_name();
        f.write_str(name.strip_prefix("fn:").unwrap_or(name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_is_found_by_its_name_and_agrees_with_its_signature() {
        for &builtin in Builtin::ALL {
            assert_eq!(Builtin::lookup(builtin.name().name), Some(builtin));
            assert!(builtin.arities().is_sorted(), "{builtin}");
            assert_eq!(builtin.arities().last(), Some(&builtin.parameters_text().count()));
            let shortest = builtin.arities()[0];
            if builtin.context_argument(shortest).is_some() {
                assert!(builtin.accepts(shortest + 1), "{builtin}");
            }
        }
    }

    #[test]
    fn arities() {
        assert!(Builtin::Concat.accepts(9) && !Builtin::Concat.accepts(1));
        assert!(Builtin::FormatDate.accepts(5) && !Builtin::FormatDate.accepts(3));
        assert_eq!(Builtin::Root.result_text(0), "node()");
        assert_eq!(Builtin::Root.result_text(1), "node()?");
    }
}
