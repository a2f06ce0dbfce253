//! Maps of options, whose values a function converts as it does its arguments.

use xqc_core::{Builtin, ItemType, Occurrence, SequenceType};
use xqc_xdm::{Atomic, AtomicType, ErrorCode};

use crate::check::typer::{At, Typer};
use crate::check::wishes::Want;
use crate::check::{Problem, Role};
use crate::types::{Bounds, Item, Kinds, Type};

const SERIALIZATION_FLAGS: &[&str] = &[
    "allow-duplicate-names",
    "byte-order-mark",
    "escape-uri-attributes",
    "include-content-type",
    "indent",
    "omit-xml-declaration",
    "standalone",
    "undeclare-prefixes",
];
const SERIALIZATION_STRINGS: &[&str] = &[
    "doctype-public",
    "doctype-system",
    "encoding",
    "item-separator",
    "json-node-output-method",
    "media-type",
    "method",
    "normalization-form",
    "version",
];
const SERIALIZATION_OTHERS: &[&str] =
    &["cdata-section-elements", "html-version", "suppress-indentation", "use-character-maps"];

impl Typer<'_> {
    /// The value of an option, or nothing.
    pub(super) fn option(&self, options: Type, name: &str) -> Type {
        let types = self.types;
        types.map_lookup(types.items(options), types.literal(&Atomic::string(name)))
    }

    pub(super) fn check_options(&mut self, builtin: Builtin, at: &[At]) {
        use Builtin::*;
        // The options that are booleans, those that are strings, and those that are not checked.
        let (position, flags, strings, others): (usize, &[_], &[_], &[&str]) = match builtin {
            MapMerge => (1, &[], &["duplicates"], &[]),
            ParseJson | JsonDoc | JsonToXml => {
                (1, &["liberal", "escape", "validate"], &["duplicates"], &["fallback"])
            }
            XmlToJson => (1, &["indent"], &[], &[]),
            Serialize => (1, SERIALIZATION_FLAGS, SERIALIZATION_STRINGS, SERIALIZATION_OTHERS),
            FileWrite | FileAppend => {
                (2, SERIALIZATION_FLAGS, SERIALIZATION_STRINGS, SERIALIZATION_OTHERS)
            }
            LoadXqueryModule | Transform => return self.unknown_options(at[at.len() - 1]),
            _ => return,
        };
        let (types, Some(&at)) = (self.types, at.get(position)) else { return };
        let entries = types.map_entries(types.items(at.found));
        let presence =
            |it: &Self, name: &str| it.has_key(entries, types.literal(&Atomic::string(name)));
        if !types.mentioned_kinds(at.found).is_within(Kinds::MAP)
            || others.iter().any(|name| presence(self, name).0)
        {
            self.unknown_options(at);
        }
        let expected = flags.iter().map(|name| (*name, AtomicType::Boolean));
        for (name, ty) in expected.chain(strings.iter().map(|name| (*name, AtomicType::String))) {
            let mut found = self.option(at.found, name);
            let may_be_empty = types.is_nullable(types.entry_value(types.items(entries)));
            if !presence(self, name).1 && !may_be_empty {
                found = types.prune(types.with_length(found, Bounds::NON_EMPTY));
            }
            if presence(self, name).0 {
                let at = At { found, role: Role::Option(name), ..at };
                self.convert(at, &SequenceType::new(ItemType::Atomic(ty), Occurrence::One));
            }
        }
    }

    fn unknown_options(&mut self, at: At) {
        self.closures.have_escaped = true;
        self.fail(at, ErrorCode::XPTY0004, Problem::UnknownOptions, Want::Some(Item::ANY));
    }
}
