//! Simple types as XML Schema 1.0 and RELAX NG define them: sets of strings, each with a value.
//!
//! A [`Datatype`] is immutable and compared by structure. Membership is exact. Inclusion and
//! disjointness (`relations`) are sound but incomplete. Nothing here allocates for a string that
//! needs no whitespace normalization, unless the type is binary or a list with an enumeration.

mod automata;
mod calendar;
mod display;
mod examples;
mod facets;
mod lexical;
mod pattern;
mod relations;
mod shape;
#[cfg(test)]
mod tests;
mod value;

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock, OnceLock};

pub use automata::Overlap;
pub use facets::{Bound, Enumeration, Facets, Literal, Whitespace};
pub use pattern::Pattern;
pub use shape::Shape;
pub use value::Value;

use crate::{AtomicType, Symbol};

/// A set of strings: a built-in type, list or union, narrowed by facets.
#[derive(Clone)]
pub struct Datatype(Arc<Definition>);

struct Definition {
    variety: Variety,
    facets: Facets,
    hash: u64,
    universal: bool,
    examples: OnceLock<Vec<String>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Variety {
    Atomic(AtomicType),
    /// Tokens separated by whitespace, each of this type.
    List(Datatype),
    /// A string has the value that the first member to accept it gives it.
    Union(Vec<Datatype>),
}

/// What the meaning of a `QName` or an `ENTITY` depends on.
pub trait Scope {
    /// The namespace of a prefix, `""` being the default namespace. `None` if it is not declared.
    fn namespace(&self, prefix: &str) -> Option<Symbol>;

    fn is_unparsed_entity(&self, _name: &str) -> bool {
        true
    }
}

/// The scope of a string whose place is unknown: a prefix may stand for any namespace.
pub struct AnyScope;

/// What [`AnyScope`] binds every prefix to. No document can declare it.
static ANY_NAMESPACE: LazyLock<Symbol> = LazyLock::new(|| Symbol::new("\0"));

impl Scope for AnyScope {
    fn namespace(&self, _prefix: &str) -> Option<Symbol> {
        Some(*ANY_NAMESPACE)
    }
}

static BUILTINS: LazyLock<Vec<Datatype>> = LazyLock::new(|| {
    let define = |&ty| Datatype::new(Variety::Atomic(ty), Facets::new(Whitespace::of(ty)));
    AtomicType::ALL.iter().map(define).collect()
});

impl Datatype {
    fn new(variety: Variety, facets: Facets) -> Datatype {
        let hash = rustc_hash::FxBuildHasher.hash_one((&variety, &facets));
        let universal = facets.is_empty()
            && match &variety {
                Variety::Atomic(ty) => lexical::accepts_everything(*ty),
                Variety::List(item) => item.is_universal(),
                Variety::Union(members) => members.iter().any(Datatype::is_universal),
            };
        Datatype(Arc::new(Definition {
            variety,
            facets,
            hash,
            universal,
            examples: OnceLock::new(),
        }))
    }

    pub fn atomic(ty: AtomicType) -> Datatype {
        BUILTINS[ty.index()].clone()
    }

    /// Every string.
    pub fn string() -> Datatype {
        Datatype::atomic(AtomicType::String)
    }

    /// The built-in type `xs:local`, the list types and `anySimpleType` included.
    pub fn builtin(local: &str) -> Option<Datatype> {
        let item = match local {
            "anySimpleType" => return Some(Datatype::atomic(AtomicType::AnyAtomic)),
            "NMTOKENS" => AtomicType::NmToken,
            "IDREFS" => AtomicType::IdRef,
            "ENTITIES" => AtomicType::Entity,
            _ => return AtomicType::from_local_name(local).map(Datatype::atomic),
        };
        let facets = Facets { min_length: 1, ..Facets::new(Whitespace::Collapse) };
        Some(Datatype::new(Variety::List(Datatype::atomic(item)), facets))
    }

    /// Any number of tokens of type `item`.
    pub fn list(item: Datatype) -> Datatype {
        Datatype::new(Variety::List(item), Facets::new(Whitespace::Collapse))
    }

    /// The strings whose tokens match `shape`: RELAX NG's `list`.
    pub fn list_of_shape(shape: Shape) -> Datatype {
        let (min_length, max_length) = shape.lengths();
        let item = Datatype::union(shape.items());
        let shape = (!shape.is_uniform()).then_some(shape);
        let facets = Facets { min_length, max_length, shape, ..Facets::new(Whitespace::Collapse) };
        Datatype::new(Variety::List(item), facets)
    }

    /// The strings of any member. With no members, no string.
    pub fn union(members: impl IntoIterator<Item = Datatype>) -> Datatype {
        let mut flat: Vec<Datatype> = Vec::new();
        for member in members {
            match member.variety() {
                Variety::Union(inner) if member.facets().is_empty() => {
                    flat.extend(inner.iter().cloned())
                }
                _ => flat.push(member),
            }
        }
        #[expect(clippy::mutable_key_type, reason = "its caches are no part of a type's hash")]
        let mut seen = rustc_hash::FxHashSet::default();
        flat.retain(|member| seen.insert(member.clone()));
        // Neighbouring enumerations of one base become one, which is then a single look-up.
        let same_base = |a: &Datatype, b: &Datatype| {
            a.facets().is_only_enumeration()
                && b.facets().is_only_enumeration()
                && a.variety() == b.variety()
                && a.facets().whitespace == b.facets().whitespace
        };
        let merge = |run: &[Datatype]| match run {
            [only] => only.clone(),
            _ => {
                let literals = run.iter().flat_map(|member| member.literals()).cloned();
                run[0].with_facets(|facets| facets.enumeration = Some(Enumeration::new(literals)))
            }
        };
        let mut merged: Vec<Datatype> = flat.chunk_by(same_base).map(merge).collect();
        match merged.len() {
            1 => merged.remove(0),
            _ => Datatype::new(Variety::Union(merged), Facets::new(Whitespace::Preserve)),
        }
    }

    /// The strings of `base` that have the value of `text`.
    pub fn literal(base: &Datatype, text: &str, scope: &dyn Scope) -> Result<Datatype, String> {
        base.restrict([("enumeration", text, scope)])
    }

    /// Exactly these strings, whitespace included.
    pub fn exactly<'a>(texts: impl IntoIterator<Item = &'a str>) -> Datatype {
        let literal =
            |text: &str| Literal { text: text.into(), value: Value::text(text.to_owned()) };
        let enumeration = Enumeration::new(texts.into_iter().map(literal));
        Datatype::string().with_facets(|facets| facets.enumeration = Some(enumeration))
    }

    /// The strings of this type that are not of `other`.
    pub fn except(&self, other: Datatype) -> Datatype {
        self.with_facets(|facets| facets.excluded.push(other))
    }

    fn with_facets(&self, change: impl FnOnce(&mut Facets)) -> Datatype {
        let mut facets = self.facets().clone();
        change(&mut facets);
        Datatype::new(self.variety().clone(), facets)
    }

    pub fn variety(&self) -> &Variety {
        &self.0.variety
    }

    pub fn facets(&self) -> &Facets {
        &self.0.facets
    }

    /// The enumeration's members; none if there is no enumeration.
    pub fn literals(&self) -> &[Literal] {
        self.facets().enumeration.as_ref().map_or(&[], Enumeration::literals)
    }

    /// Whether every string is known to belong.
    #[inline]
    pub fn is_universal(&self) -> bool {
        self.0.universal
    }

    /// Whether a value can hold an atom of type `ty`, or of one derived from it.
    pub fn mentions(&self, ty: AtomicType) -> bool {
        match self.variety() {
            Variety::Atomic(own) => own.derives_from(ty),
            Variety::List(item) => item.mentions(ty),
            Variety::Union(members) => members.iter().any(|member| member.mentions(ty)),
        }
    }

    /// Whether `text` belongs in some scope.
    pub fn accepts(&self, text: &str) -> bool {
        self.accepts_in(text, &AnyScope)
    }

    /// Whether `text` belongs, where it stands in `scope`.
    #[inline]
    pub fn accepts_in(&self, text: &str, scope: &dyn Scope) -> bool {
        self.is_universal() || self.test(text, scope)
    }

    /// [`Datatype::value`] without building the values of lists and unions.
    fn test(&self, text: &str, scope: &dyn Scope) -> bool {
        let facets = self.facets();
        match self.variety() {
            Variety::Union(members) if facets.is_empty() => {
                members.iter().any(|member| member.accepts_in(text, scope))
            }
            Variety::List(item) if facets.enumeration.is_none() => {
                let mut length = 0;
                tokens(text).all(|token| {
                    length += 1;
                    item.accepts_in(token, scope)
                }) && facets.allows_length(length)
                    && facets.allows_text(text, &facets.whitespace.normalize(text), scope)
            }
            _ => self.value(text, scope).is_some(),
        }
    }

    /// The value of `text`, if it belongs.
    pub fn value<'a>(&self, text: &'a str, scope: &dyn Scope) -> Option<Value<'a>> {
        let facets = self.facets();
        let normalized = facets.whitespace.normalize(text);
        let value = match self.variety() {
            Variety::Atomic(ty) => {
                if !facets.allows_text(text, &normalized, scope) {
                    return None;
                }
                lexical::parse(*ty, normalized, scope)?
            }
            Variety::List(item) => {
                let items = tokens(text).map(|token| item.value(token, scope));
                let items = items.collect::<Option<Vec<_>>>()?;
                facets.allows_text(text, &normalized, scope).then_some(Value::List(items))?
            }
            Variety::Union(members) => {
                let (member, value) =
                    members.iter().find_map(|member| Some((member, member.value(text, scope)?)))?;
                let normalized = member.facets().whitespace.normalize(text);
                facets.allows_text(text, &normalized, scope).then_some(value)?
            }
        };
        facets.allows_value(&value).then_some(value)
    }

    /// Calls `visit` with the built-in type and the text of each atom in the value of `text`,
    /// which must belong.
    pub fn for_each_atom(
        &self,
        text: &str,
        scope: &dyn Scope,
        visit: &mut dyn FnMut(AtomicType, &str),
    ) {
        match self.variety() {
            Variety::Atomic(ty) => visit(*ty, &self.facets().whitespace.normalize(text)),
            Variety::List(item) => {
                tokens(text).for_each(|token| item.for_each_atom(token, scope, visit))
            }
            Variety::Union(members) => {
                if let Some(member) = members.iter().find(|member| member.accepts_in(text, scope)) {
                    member.for_each_atom(text, scope, visit);
                }
            }
        }
    }
}

fn tokens(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', '\t', '\n', '\r']).filter(|token| !token.is_empty())
}

impl PartialEq for Datatype {
    fn eq(&self, other: &Datatype) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.0.hash == other.0.hash
                && self.variety() == other.variety()
                && self.facets() == other.facets()
    }
}

impl Eq for Datatype {}

impl Hash for Datatype {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}
