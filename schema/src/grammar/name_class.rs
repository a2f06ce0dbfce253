//! Sets of names, closed under the Boolean operations, in a canonical form.

use xqc_xdm::{Name, Symbol};

/// A name belongs if an odd number of the three fields say so. Both lists are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct NameClass {
    /// Whether the namespaces that are not listed belong.
    pub other_namespaces: bool,
    /// The namespaces that differ from the others.
    pub namespaces: Vec<Symbol>,
    /// The names that differ from the rest of their namespace.
    pub names: Vec<Name>,
}

impl NameClass {
    pub fn any() -> NameClass {
        NameClass { other_namespaces: true, ..NameClass::default() }
    }

    pub fn namespace(namespace: Symbol) -> NameClass {
        NameClass { namespaces: vec![namespace], ..NameClass::default() }
    }

    pub fn name(name: Name) -> NameClass {
        NameClass { names: vec![name], ..NameClass::default() }
    }

    pub fn of(names: impl IntoIterator<Item = Name>) -> NameClass {
        NameClass { names: sorted(names.into_iter().collect()), ..NameClass::default() }
    }

    pub fn contains(&self, name: Name) -> bool {
        let by_namespace = self.is_infinite() && self.contains_namespace(name.namespace());
        by_namespace != self.names.binary_search(&name).is_ok()
    }

    /// Whether all but finitely many names of `namespace` belong.
    pub fn contains_namespace(&self, namespace: Symbol) -> bool {
        self.other_namespaces != self.namespaces.contains(&namespace)
    }

    pub fn is_infinite(&self) -> bool {
        self.other_namespaces || !self.namespaces.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        !self.is_infinite() && self.names.is_empty()
    }

    /// The names that belong and that no wildcard covers.
    pub fn declared(&self) -> impl Iterator<Item = Name> {
        self.names.iter().copied().filter(|&name| self.contains(name))
    }

    pub fn union(&self, other: &NameClass) -> NameClass {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other.clone(),
            (_, true) => self.clone(),
            _ => self.combine(other, |a, b| a || b),
        }
    }

    pub fn intersection(&self, other: &NameClass) -> NameClass {
        if self.is_empty() || other.is_empty() {
            return NameClass::default();
        }
        self.combine(other, |a, b| a && b)
    }

    pub fn difference(&self, other: &NameClass) -> NameClass {
        self.combine(other, |a, b| a && !b)
    }

    fn combine(&self, other: &NameClass, operation: fn(bool, bool) -> bool) -> NameClass {
        let other_namespaces = operation(self.other_namespaces, other.other_namespaces);
        let mut namespaces = sorted([&self.namespaces[..], &other.namespaces].concat());
        namespaces.retain(|&namespace| {
            operation(self.contains_namespace(namespace), other.contains_namespace(namespace))
                != other_namespaces
        });
        let mut result = NameClass { other_namespaces, namespaces, names: Vec::new() };
        let mut names = sorted([&self.names[..], &other.names].concat());
        names.retain(|&name| {
            operation(self.contains(name), other.contains(name)) != result.contains(name)
        });
        result.names = names;
        result
    }
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items.dedup();
    items
}
