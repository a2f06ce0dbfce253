//! Document type definitions. Names are as written, prefixes included: a DTD knows no namespaces.

mod declarations;
mod reader;
mod subsets;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use crate::tree::IdRoles;
pub(super) use subsets::{parse_doctype, parse_schema};

/// Declarations with parameter entities and conditional sections resolved. The first one of a name wins.
#[derive(Clone, Debug, Default)]
pub struct Dtd {
    /// In order of declaration, repeated names included.
    pub elements: Vec<ElementDeclaration>,
    /// By element name, in order of declaration.
    pub attributes: FxHashMap<String, Vec<AttributeDeclaration>>,
    /// The general entities.
    pub entities: FxHashMap<String, Entity>,
    pub notations: BTreeMap<String, ExternalId>,
    /// Targets and data.
    pub processing_instructions: Vec<(String, String)>,
    pub(super) parameter_entities: FxHashMap<String, Entity>,
    /// Says which part was first left unread, and why.
    pub(super) unread: Option<String>,
    /// An attribute default refers to a general entity, which an internal subset could redefine.
    pub(super) has_entities_in_defaults: bool,
    pub(super) id_roles: OnceLock<Arc<IdRoles>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ElementDeclaration {
    pub name: String,
    pub content: Content,
    pub site: Site,
}

/// The file and the place in it where a schema declares a name. Documents' DTDs do not keep it.
pub type Site = Option<(Arc<str>, crate::tree::Position)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Empty,
    Any,
    /// Text and these elements, in any order and number.
    Mixed(Vec<String>),
    Children(Particle),
}

/// A content model, at most 200 groups deep.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Particle {
    Name(String),
    Sequence(Vec<Particle>),
    Choice(Vec<Particle>),
    Optional(Box<Particle>),
    ZeroOrMore(Box<Particle>),
    OneOrMore(Box<Particle>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AttributeDeclaration {
    pub name: String,
    pub value_type: AttributeType,
    pub default: AttributeDefault,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeType {
    Cdata,
    Id,
    Idref,
    Idrefs,
    Entity,
    Entities,
    Nmtoken,
    Nmtokens,
    Notation(Vec<String>),
    Enumeration(Vec<String>),
}

/// Values are normalized.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeDefault {
    Required,
    Implied,
    Fixed(String),
    Value(String),
}

impl AttributeDefault {
    pub fn value(&self) -> Option<&str> {
        match self {
            AttributeDefault::Fixed(value) | AttributeDefault::Value(value) => Some(value),
            AttributeDefault::Required | AttributeDefault::Implied => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entity {
    pub value: EntityValue,
    /// Declared outside the document's own text, so a standalone document cannot use it.
    pub(super) is_foreign: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EntityValue {
    /// The replacement text.
    Internal(Arc<str>),
    External(ExternalId),
    Unparsed {
        id: ExternalId,
        notation: String,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ExternalId {
    pub public: Option<String>,
    /// As written. Only a notation can lack it.
    pub system: Option<String>,
    pub(super) origin: Origin,
}

/// The file that a declaration stands in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Origin {
    pub uri: Option<Arc<str>>,
    /// The user chose the file, as a schema or in a catalog, or it is a module of such a file.
    pub is_trusted: bool,
}
