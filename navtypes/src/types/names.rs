//! Sets of names, closed under the Boolean operations.
//!
//! A name is in a set if an odd number of four tests hold: the default, its namespace is listed,
//! its local name is listed, the name itself is listed. This form is canonical, so equal sets have
//! equal ids. A single name, by far the commonest set, is stored in the id itself.

use std::borrow::Cow;

use xqc_xdm::{Name, Symbol};

use super::Types;

/// A set of expanded names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NameClass(u32);

const SINGLE: u32 = 1 << 31;

impl NameClass {
    pub const NONE: NameClass = NameClass(0);
    pub const ANY: NameClass = NameClass(1);

    /// The name, if the set has exactly one.
    pub fn single(self) -> Option<Name> {
        (self.0 & SINGLE != 0).then(|| Name::from_index(self.0 & !SINGLE))
    }
}

impl From<Name> for NameClass {
    fn from(name: Name) -> NameClass {
        NameClass(name.index() | SINGLE)
    }
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct NameSet {
    pub default: bool,
    pub namespaces: Vec<Symbol>,
    pub locals: Vec<Symbol>,
    pub names: Vec<Name>,
}

impl NameSet {
    /// Membership of an unlisted name. `None` stands for a part that no set lists.
    pub fn wildcard(&self, namespace: Option<Symbol>, local: Option<Symbol>) -> bool {
        self.default
            ^ namespace.is_some_and(|namespace| self.namespaces.contains(&namespace))
            ^ local.is_some_and(|local| self.locals.contains(&local))
    }

    pub fn contains(&self, name: Name) -> bool {
        self.wildcard(Some(name.namespace()), Some(name.local()))
            ^ self.names.binary_search(&name).is_ok()
    }

    fn combine(&self, other: &NameSet, op: fn(bool, bool) -> bool) -> NameSet {
        let wildcard = |namespace, local| {
            op(self.wildcard(namespace, local), other.wildcard(namespace, local))
        };
        let default = wildcard(None, None);
        let mut namespaces = merged(&self.namespaces, &other.namespaces);
        let mut locals = merged(&self.locals, &other.locals);
        let crossings: Vec<Name> = namespaces
            .iter()
            .flat_map(|&namespace| locals.iter().map(move |&local| Name::new(namespace, local)))
            .collect();
        let mut names = merged(&merged(&self.names, &other.names), &crossings);
        namespaces.retain(|&namespace| wildcard(Some(namespace), None) != default);
        locals.retain(|&local| wildcard(None, Some(local)) != default);
        let unlisted = NameSet { default, namespaces, locals, names: Vec::new() };
        names.retain(|&name| {
            op(self.contains(name), other.contains(name)) != unlisted.contains(name)
        });
        NameSet { names, ..unlisted }
    }

    fn is_finite(&self) -> bool {
        !self.default && self.namespaces.is_empty() && self.locals.is_empty()
    }
}

fn merged<T: Copy + Ord>(left: &[T], right: &[T]) -> Vec<T> {
    let mut all = [left, right].concat();
    all.sort_unstable();
    all.dedup();
    all
}

impl Types {
    pub(super) fn intern_name_constants(&self) {
        self.name_classes.intern(NameSet::default());
        self.name_classes.intern(NameSet { default: true, ..NameSet::default() });
    }

    /// `prefix:*`.
    pub fn names_in_namespace(&self, namespace: Symbol) -> NameClass {
        self.name_class(NameSet { namespaces: vec![namespace], ..NameSet::default() })
    }

    /// `*:local`.
    pub fn names_with_local(&self, local: Symbol) -> NameClass {
        self.name_class(NameSet { locals: vec![local], ..NameSet::default() })
    }

    pub fn names_union(&self, left: NameClass, right: NameClass) -> NameClass {
        self.combine_names(left, right, |left, right| left || right)
    }

    /// The union of many classes, most of which are single names.
    pub(super) fn unite_names(&self, classes: impl Iterator<Item = NameClass>) -> NameClass {
        let (mut names, mut others) = (Vec::new(), Vec::new());
        for class in classes {
            match class.single() {
                Some(name) => names.push(name),
                None if class == NameClass::ANY => return class,
                None => others.push(class),
            }
        }
        let listed = self.name_class(NameSet { names: merged(&names, &[]), ..NameSet::default() });
        others.into_iter().fold(listed, |all, class| self.names_union(all, class))
    }

    pub fn names_intersection(&self, left: NameClass, right: NameClass) -> NameClass {
        if left == right || right == NameClass::ANY {
            return left;
        }
        match (left.single(), right.single()) {
            _ if left == NameClass::ANY => right,
            (Some(name), _) if self.names_contain(right, name) => left,
            (_, Some(name)) if self.names_contain(left, name) => right,
            (None, None) => self.combine_names(left, right, |left, right| left && right),
            _ => NameClass::NONE,
        }
    }

    pub fn names_difference(&self, left: NameClass, right: NameClass) -> NameClass {
        match left.single() {
            _ if right == NameClass::ANY => NameClass::NONE,
            Some(name) if self.names_contain(right, name) => NameClass::NONE,
            Some(_) => left,
            None => self.combine_names(left, right, |left, right| left && !right),
        }
    }

    pub fn names_contain(&self, class: NameClass, name: Name) -> bool {
        match class.single() {
            Some(single) => single == name,
            None => class == NameClass::ANY || self.name_classes.get(class.0).contains(name),
        }
    }

    /// The names in `class`, unless it has a wildcard.
    pub fn finite_names(&self, class: NameClass) -> Option<Vec<Name>> {
        let set = self.name_set(class);
        set.is_finite().then(|| set.names.clone())
    }

    pub(super) fn name_set(&self, class: NameClass) -> Cow<'_, NameSet> {
        match class.single() {
            Some(name) => Cow::Owned(NameSet { names: vec![name], ..NameSet::default() }),
            None => Cow::Borrowed(self.name_classes.get(class.0)),
        }
    }

    fn combine_names(
        &self,
        left: NameClass,
        right: NameClass,
        op: fn(bool, bool) -> bool,
    ) -> NameClass {
        self.name_class(self.name_set(left).combine(&self.name_set(right), op))
    }

    fn name_class(&self, set: NameSet) -> NameClass {
        match set.names[..] {
            [name] if set.is_finite() => name.into(),
            _ => NameClass(self.name_classes.intern(set)),
        }
    }
}
