//! Replacing type variables by item types.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::clause::{Atom, ClauseData};
use super::sequence::fold;
use super::{Item, Regex, Shape, Type, Types, Variable, with_stack};

/// For each variable, what replaces it where it makes the type smaller and where it makes it larger.
pub(super) type Ranges = Arc<[(Variable, [Item; 2])]>;

impl Types {
    /// The variables that occur anywhere in `ty`.
    pub fn variables(&self, ty: Type) -> Arc<[Variable]> {
        if let Some(known) = self.cache.variables.get(&self.clock, &ty) {
            return known;
        }
        let mut seen = FxHashSet::from_iter([ty]);
        let (found, lifetime) = self.clock.observe(|| {
            let (mut found, mut pending) = (Vec::new(), vec![ty]);
            while let Some(ty) = pending.pop() {
                if let Some(known) = self.cache.variables.get(&self.clock, &ty) {
                    found.extend(known.iter());
                    continue;
                }
                let mut inner: Vec<Type> = self.regex(ty).operands().collect();
                let clauses = if let &Regex::Item(item) = self.regex(ty) {
                    self.clauses_of(item)
                } else {
                    &[]
                };
                for literal in
                    clauses.iter().flat_map(|&clause| self.data_of(clause).literals.iter())
                {
                    match literal.atom {
                        Atom::Variable(variable) => found.push(variable),
                        Atom::Holds(shape) => inner.extend(self.pattern(shape)),
                        Atom::Arrow(arguments, result) => inner.extend(
                            [arguments, result].into_iter().filter_map(|it| self.pattern(it)),
                        ),
                        Atom::Along(_, item) | Atom::Within(item) => inner.push(self.item(item)),
                        Atom::Arity(_) | Atom::Closure(_) | Atom::Focus => {}
                    }
                }
                pending.extend(inner.into_iter().filter(|&it| seen.insert(it)));
            }
            found.sort_unstable();
            found.dedup();
            Arc::<[Variable]>::from(found)
        });
        // If there are none, there are none in any part: a schema is walked only once.
        for part in seen.into_iter().filter(|&part| found.is_empty() || part == ty) {
            self.cache.variables.insert(part, found.clone(), lifetime);
        }
        found
    }

    /// The name of `variable`, without the dollar sign.
    pub fn variable_name(&self, variable: Variable) -> &'static str {
        self.variable_data(variable).name.as_str()
    }

    /// `ty` with each of these variables replaced, all at once.
    pub fn substitute(&self, ty: Type, bindings: &[(Variable, Item)]) -> Type {
        self.replace(
            ty,
            &bindings.iter().map(|&(variable, item)| (variable, [item; 2])).collect(),
            true,
        )
    }

    /// A type without variables that holds every instance of `ty`.
    pub fn erase(&self, ty: Type) -> Type {
        self.replace(
            ty,
            &self.variables(ty).iter().map(|&it| (it, [Item::NONE, Item::ANY])).collect(),
            true,
        )
    }

    fn replace(&self, ty: Type, ranges: &Ranges, upward: bool) -> Type {
        fold(ty, &|ty, recurse| match *self.regex(ty) {
            _ if self.variables(ty).is_empty() => ty,
            Regex::Item(item) => self.item(self.replace_in_item(item, ranges, upward)),
            Regex::Difference(left, right) => {
                self.lazy_difference(recurse(left), self.replace(right, ranges, !upward))
            }
            _ => self.rebuild(ty, recurse),
        })
    }

    fn replace_in_item(&self, item: Item, ranges: &Ranges, upward: bool) -> Item {
        self.union_items(self.clauses_of(item).iter().map(|&clause| {
            let data = self.data_of(clause);
            data.literals.iter().fold(self.only(self.weaken(clause, |_| false)), |item, literal| {
                let upward = upward == literal.positive;
                let of_atom =
                    |atom: Atom| self.item_from(ClauseData::of(data.kinds).and(&[atom.holds()]));
                let set = with_stack(|| match literal.atom {
                    Atom::Variable(variable) => match ranges.iter().find(|it| it.0 == variable) {
                        Some((_, range)) => range[usize::from(upward)],
                        None => self.labelled(variable),
                    },
                    Atom::Holds(shape) => {
                        of_atom(Atom::Holds(self.replace_in_shape(shape, ranges, upward)))
                    }
                    Atom::Arrow(arguments, result) => of_atom(Atom::Arrow(
                        self.replace_in_shape(arguments, ranges, !upward),
                        self.replace_in_shape(result, ranges, upward),
                    )),
                    Atom::Along(direction, target) => {
                        self.along(direction.axis(), self.replace_in_item(target, ranges, upward))
                    }
                    Atom::Within(target) => self.replace_in_item(target, ranges, upward),
                    atom => of_atom(atom),
                });
                if literal.positive {
                    self.intersect_items(item, set)
                } else {
                    self.subtract_items(item, set)
                }
            })
        }))
    }

    fn replace_in_shape(&self, shape: Shape, ranges: &Ranges, upward: bool) -> Shape {
        let Some(pattern) =
            self.pattern(shape).filter(|&pattern| !self.variables(pattern).is_empty())
        else {
            return shape;
        };
        let key = (shape, ranges.clone(), upward);
        if let Some(known) = self.cache.replaced.get(&self.clock, &key) {
            return known;
        }
        let declared = (!self.is_anonymous(shape)).then(|| self.declare(""));
        declared.inspect(|&declared| self.cache.replaced.insert(key, declared, None));
        let replaced = self.replace(pattern, ranges, upward);
        if let Some(written) = self.written_content(pattern) {
            let written = self.replace(written, ranges, upward);
            if self.schema_content(written) == replaced {
                self.written.borrow_mut().insert(replaced, written);
            }
        }
        declared
            .inspect(|&declared| self.define_as(declared, replaced))
            .unwrap_or_else(|| self.boxed(replaced))
    }
}
