//! Which types derive from which. This is known before any type's content is read, because the
//! content depends on it through substitution groups.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_xdm::datatype::Datatype;
use xqc_xdm::{AtomicType, Name, chars, ns};

use super::Reader;
use super::documents::{Declaration, Space};
use super::types::Body;
use crate::error::{Result, bail};
use crate::markup::Node;

pub(super) type TypeId = usize;

pub(super) const ANY_TYPE: TypeId = 0;
pub(super) const ANY_SIMPLE_TYPE: TypeId = 1;

/// A set of the ways in which one thing can stand for another.
pub(super) type Methods = u8;

pub(super) const EXTENSION: Methods = 1;
pub(super) const RESTRICTION: Methods = 2;
pub(super) const SUBSTITUTION: Methods = 4;
const LIST: Methods = 8;
const UNION: Methods = 16;

#[derive(Default)]
pub(super) struct Type<'a> {
    /// What `xsi:type` calls it.
    pub name: Option<Name>,
    pub declaration: Option<Declaration<'a>>,
    pub base: Option<TypeId>,
    pub method: Methods,
    /// The item type of a list, or the members of a union.
    pub parts: Vec<TypeId>,
    pub is_union: bool,
    pub is_abstract: bool,
    pub block: Methods,
    forbids: Methods,
    derived: Vec<TypeId>,
    pub body: Option<Rc<Body>>,
}

pub(super) struct Hierarchy<'a> {
    pub all: Vec<Type<'a>>,
    builtins: FxHashMap<Name, TypeId>,
    declared: FxHashMap<*const Node, TypeId>,
}

impl<'a> Hierarchy<'a> {
    pub fn new() -> Hierarchy<'a> {
        let mut types = Hierarchy {
            all: Vec::new(),
            builtins: FxHashMap::default(),
            declared: FxHashMap::default(),
        };
        types.add_builtin("anyType", None);
        types.add_builtin("anySimpleType", Some(ANY_TYPE));
        for list in ["NMTOKENS", "IDREFS", "ENTITIES"] {
            types.add_builtin(list, Some(ANY_SIMPLE_TYPE));
        }
        for &atomic in AtomicType::ALL.iter().filter(|&&it| it != AtomicType::UntypedAtomic) {
            types.add_atomic(atomic);
        }
        types
    }

    fn add_atomic(&mut self, atomic: AtomicType) -> TypeId {
        let Some(parent) = atomic.parent() else { return ANY_SIMPLE_TYPE };
        if let Some(&known) = self.builtins.get(&Name::of(ns::XS, atomic.local_name())) {
            return known;
        }
        let base = self.add_atomic(parent);
        self.add_builtin(atomic.local_name(), Some(base))
    }

    fn add_builtin(&mut self, local: &str, base: Option<TypeId>) -> TypeId {
        let name = Name::of(ns::XS, local);
        let body = Datatype::builtin(local).map(|datatype| Rc::new(Body::simple(datatype)));
        let id =
            self.add(Type { name: Some(name), base, method: RESTRICTION, body, ..Type::default() });
        self.builtins.insert(name, id);
        id
    }

    fn add(&mut self, ty: Type<'a>) -> TypeId {
        let id = self.all.len();
        if let Some(base) = ty.base {
            self.all[base].derived.push(id);
        }
        self.all.push(ty);
        id
    }

    /// `base` and the types that derive from it by none of the `blocked` methods.
    pub fn descendants(&self, base: TypeId, blocked: Methods) -> Vec<TypeId> {
        let (mut found, mut seen, mut next) = (vec![base], FxHashSet::from_iter([base]), 0);
        while let Some(ty) = found.get(next).map(|&id| &self.all[id]) {
            let members = ty.parts.iter().filter(|_| ty.is_union && blocked & RESTRICTION == 0);
            let derived = ty.derived.iter().filter(|&&id| self.all[id].method & blocked == 0);
            found.extend(derived.chain(members).filter(|&&id| seen.insert(id)));
            next += 1;
        }
        found
    }

    /// The methods by which `ty` derives from `base`, if it does, and those that the types
    /// on the way block.
    pub fn derivation(&self, ty: TypeId, base: TypeId) -> Option<(Methods, Methods)> {
        let (mut current, mut methods, mut blocked) = (ty, 0, 0);
        while current != base {
            methods |= self.all[current].method;
            let Some(parent) = self.all[current].base else {
                let by_member = self.all[base].is_union && self.descendants(base, 0).contains(&ty);
                return by_member.then_some((RESTRICTION, 0));
            };
            blocked |= self.all[parent].block;
            current = parent;
        }
        Some((methods, blocked))
    }
}

impl<'a> Declaration<'a> {
    /// The `block` or `final` attribute, or else the schema's default for it.
    pub(super) fn methods(self, attribute: &str) -> Result<Methods> {
        let default = || self.document.root.attribute(&format!("{attribute}Default"));
        let text = self.node.attribute(attribute).or_else(default).unwrap_or_default();
        chars::tokens(text).try_fold(0, |methods, token| {
            Ok(methods
                | match token {
                    "#all" => Methods::MAX,
                    "extension" => EXTENSION,
                    "restriction" => RESTRICTION,
                    "substitution" => SUBSTITUTION,
                    "list" => LIST,
                    "union" => UNION,
                    _ => bail!(self.site, "{token:?} is not a value of `{attribute}`"),
                })
        })
    }

    /// The `restriction`, `extension`, `list` or `union` of a type's definition.
    pub(super) fn step(self) -> Result<Option<Declaration<'a>>> {
        let holder = match self.part(&["simpleContent", "complexContent"]) {
            None if self.local() == "complexType" => return Ok(None),
            content => content.unwrap_or(self),
        };
        match holder.parts().next() {
            None => bail!(holder.site, "`{}` does not say what it derives from", holder.local()),
            step => Ok(step),
        }
    }
}

impl<'a> Reader<'a> {
    /// The type that `text`, an attribute of `from`, names.
    pub(super) fn type_named(&mut self, text: &str, from: Declaration<'a>) -> Result<TypeId> {
        let name = from.reference(text)?;
        if let Some(&builtin) = self.types.builtins.get(&name) {
            return Ok(builtin);
        }
        if name.namespace() == ns::XS && self.components.get(Space::Type, name).is_none() {
            let builtins = self.types.builtins.keys().map(|it| it.local().as_str());
            let hint = super::syntax::hint(name.local().as_str(), builtins);
            bail!(from.site, "XSD has no built-in type `{}`{hint}", name.local());
        }
        self.type_of(self.components.find(Space::Type, name, from)?)
    }

    /// The type that `owner` names by `attribute`, or defines inside itself.
    pub(super) fn type_in(
        &mut self,
        owner: Declaration<'a>,
        attribute: &str,
    ) -> Result<Option<TypeId>> {
        match (owner.token(attribute), owner.part(&["simpleType", "complexType"])) {
            (Some(_), Some(inner)) => {
                bail!(inner.site, "`{}` already has its `{attribute}`", owner.local())
            }
            (Some(name), None) => self.type_named(name, owner).map(Some),
            (None, inner) => inner.map(|inner| self.type_of(inner)).transpose(),
        }
    }

    pub(super) fn type_of(&mut self, declaration: Declaration<'a>) -> Result<TypeId> {
        if let Some(&known) = self.types.declared.get(&declaration.key()) {
            return Ok(known);
        }
        let ty = self.acyclic(declaration, |reader| reader.place(declaration))?;
        let id = self.types.add(ty);
        self.types.declared.insert(declaration.key(), id);
        Ok(id)
    }

    fn place(&mut self, declaration: Declaration<'a>) -> Result<Type<'a>> {
        let is_simple = declaration.local() == "simpleType";
        let is_current = |name: &Name| {
            self.components.get(Space::Type, *name).is_some_and(|it| it.key() == declaration.key())
        };
        let mut ty = Type {
            name: declaration.global_name().ok().filter(is_current),
            declaration: Some(declaration),
            base: Some(if is_simple { ANY_SIMPLE_TYPE } else { ANY_TYPE }),
            method: RESTRICTION,
            is_abstract: declaration.flag("abstract")?,
            block: if is_simple { 0 } else { declaration.methods("block")? },
            forbids: declaration.methods("final")?,
            ..Type::default()
        };
        let Some(step) = declaration.step()? else { return Ok(ty) };
        let (method, sources) = match step.local() {
            "union" => {
                let named = chars::tokens(step.token("memberTypes").unwrap_or_default());
                let mut members =
                    named.map(|it| self.type_named(it, step)).collect::<Result<Vec<_>>>()?;
                for inner in step.parts() {
                    members.push(self.type_of(inner)?);
                }
                (UNION, members)
            }
            "list" => (LIST, Vec::from_iter(self.type_in(step, "itemType")?)),
            _ if is_simple => (RESTRICTION, Vec::from_iter(self.type_in(step, "base")?)),
            other => {
                let method = if other == "extension" { EXTENSION } else { RESTRICTION };
                (method, vec![self.type_named(step.required("base")?, step)?])
            }
        };
        if sources.is_empty() {
            bail!(step.site, "`{}` names no type and defines none", step.local());
        }
        if sources.iter().any(|&source| self.types.all[source].forbids & method != 0) {
            bail!(step.site, "the type is final: it allows no derivation by {}", step.local());
        }
        match method {
            LIST | UNION => (ty.parts, ty.is_union) = (sources, method == UNION),
            _ => (ty.base, ty.method) = (Some(sources[0]), method),
        }
        Ok(ty)
    }
}
