//! From types to forms: sequences here, and single items in `items`.
//!
//! A regular expression keeps its structure where that can be read deterministically. Where it cannot,
//! it widens to a chain: its symbols in the order in which they can occur, each with a count, and those
//! that can occur in either order together in one vector. No chain loses an item or its place.

use rustc_hash::FxHashMap;
use xqc_exec::stack::grow;
use xqc_navtypes::types::{Bounds, Item, Kinds, NameClass, Regex, Type, Types};

use super::items::{Class, Content};
use crate::typed::grammar::{Form, FormId, Grammar, Op};

pub(super) struct Deriver<'a> {
    pub types: &'a Types,
    pub grammar: Grammar,
    pub big_integers: bool,
    known: FxHashMap<Form, FormId>,
    /// The forms of elements, documents and maps, which may be recursive.
    pub holders: FxHashMap<(Form, Content), FormId>,
    /// What each of those holds, until it has a form.
    pub pending: FxHashMap<FormId, Content>,
    /// How many arrays and dictionaries enclose the one being derived.
    pub depth: usize,
}

/// One whole expression: a result, or what an item holds.
pub(super) struct Model {
    /// The names that a wildcard somewhere in it matches. A reader cannot tell which was meant.
    pub wild_elements: NameClass,
    pub wild_attributes: NameClass,
    /// The order of an interleave means nothing, as in a schema.
    ignores_order: bool,
    forms: FxHashMap<Type, FormId>,
}

impl<'a> Deriver<'a> {
    /// The forms of `roots`, and of all that their items hold.
    pub fn run(types: &'a Types, roots: &[Type], big_integers: bool) -> (Grammar, Vec<FormId>) {
        let mut deriver = Deriver {
            types,
            grammar: Grammar::default(),
            big_integers,
            known: FxHashMap::default(),
            holders: FxHashMap::default(),
            pending: FxHashMap::default(),
            depth: 0,
        };
        let mut roots: Vec<FormId> =
            roots.iter().map(|&root| deriver.sequence(root, false)).collect();
        // Only what is reached is derived: a form that proved ambiguous leaves its items behind.
        let (mut reached, mut queue) =
            (rustc_hash::FxHashSet::default(), std::collections::VecDeque::from(roots.clone()));
        while let Some(id) = queue.pop_front() {
            if !reached.insert(id) {
                continue;
            }
            if let Some(content) = deriver.pending.remove(&id) {
                deriver.grammar.forms[id as usize].parts = vec![deriver.content(content)].into();
            }
            queue.extend(deriver.grammar.form(id).parts.iter());
        }
        let mut reached: Vec<FormId> = reached.into_iter().collect();
        reached.sort_unstable();
        (share(&deriver.grammar, &reached, &mut roots), roots)
    }

    pub fn add(&mut self, form: Form) -> FormId {
        *self.known.entry(form).or_insert_with_key(|form| self.grammar.push(form.clone()))
    }

    pub fn sequence(&mut self, ty: Type, ignores_order: bool) -> FormId {
        let ty = self.types.prune(ty);
        let mut model = self.model(ty, ignores_order);
        self.regex(ty, &mut model)
    }

    pub fn model(&self, ty: Type, ignores_order: bool) -> Model {
        let types = self.types;
        let wild = |kinds| {
            let names = types.alternatives(types.restrict_kinds(types.items(ty), kinds));
            let names = names.into_iter().map(|item| types.names(item));
            let wild = names.filter(|&names| types.finite_names(names).is_none());
            wild.fold(NameClass::NONE, |all, names| types.names_union(all, names))
        };
        let (wild_elements, wild_attributes) = (wild(Kinds::ELEMENT), wild(Kinds::ATTRIBUTE));
        Model { wild_elements, wild_attributes, ignores_order, forms: FxHashMap::default() }
    }

    fn regex(&mut self, ty: Type, model: &mut Model) -> FormId {
        if let Some(&known) = model.forms.get(&ty) {
            return known;
        }
        let regex = self.types.regex(ty);
        let op = match *regex {
            Regex::Item(item) => return self.choice(self.classes(item, model)),
            Regex::None | Regex::Empty | Regex::Concat(_) => Some(Op::Group),
            Regex::Union(_) => Some(Op::Choice),
            Regex::Interleave(_) if model.ignores_order => Some(Op::Interleave),
            Regex::Repeat(_, 0, Some(1)) => Some(Op::Optional),
            Regex::Repeat(_, min, max) => Some(Op::Repeat(min, max)),
            _ => None,
        };
        let exact = op.and_then(|op| {
            let mut parts = Vec::new();
            for operand in regex.operands() {
                let part = grow(|| self.regex(operand, model));
                match self.grammar.form(part) {
                    inner if op == Op::Choice && inner.op == Op::Choice => {
                        parts.extend(inner.parts.iter())
                    }
                    _ => parts.push(part),
                }
            }
            self.grammar.is_deterministic(op, &parts).then(|| self.add(Form::of(op, parts)))
        });
        let form = exact.unwrap_or_else(|| self.chain(ty, model));
        model.forms.insert(ty, form);
        form
    }

    /// One item of any of these classes.
    pub fn choice(&mut self, classes: Vec<(Class, Item)>) -> FormId {
        let forms: Vec<FormId> =
            classes.into_iter().map(|(class, item)| self.single(class, item)).collect();
        match forms[..] {
            [only] => only,
            [] => self.add(Form::of(Op::Group, [])),
            _ => self.add(Form::of(Op::Choice, forms)),
        }
    }

    pub fn counted(&mut self, form: FormId, bounds: Bounds) -> FormId {
        match bounds {
            Bounds::ONE => form,
            Bounds::OPTIONAL => self.add(Form::of(Op::Optional, [form])),
            Bounds { min, max } => self.add(Form::of(Op::Repeat(min, max), [form])),
        }
    }

    fn chain(&mut self, ty: Type, model: &Model) -> FormId {
        let types = self.types;
        let classes = self.classes(types.items(ty), model);
        let mut order = Order {
            before: vec![vec![false; classes.len()]; classes.len()],
            leaves: FxHashMap::default(),
            seen: FxHashMap::default(),
        };
        order.visit(types, ty, &|leaf| {
            let these = self.classes(leaf, model).into_iter();
            let position = |class| classes.iter().position(|it| it.0 == class);
            // A class that the whole has given up on takes in those of its parts.
            these
                .filter_map(|(class, _)| position(class).or_else(|| position(Class::Any)))
                .collect()
        });
        let mut parts = Vec::new();
        for link in order.links() {
            let bounds = types.count(ty, &|leaf| {
                let all = order.leaves.get(&leaf).map_or(&[][..], Vec::as_slice);
                match all.iter().filter(|class| link.contains(class)).count() {
                    0 => Bounds::ZERO,
                    count if count == all.len() => Bounds::ONE,
                    _ => Bounds::OPTIONAL,
                }
            });
            let item = self.choice(link.iter().map(|&class| classes[class]).collect());
            parts.push(self.counted(item, bounds));
        }
        if let [only] = parts[..] { only } else { self.add(Form::of(Op::Group, parts)) }
    }
}

/// Which classes can come before which.
struct Order {
    before: Vec<Vec<bool>>,
    leaves: FxHashMap<Item, Vec<usize>>,
    seen: FxHashMap<Type, Vec<usize>>,
}

impl Order {
    /// Gives the classes that occur in `ty`.
    fn visit(
        &mut self,
        types: &Types,
        ty: Type,
        classes: &dyn Fn(Item) -> Vec<usize>,
    ) -> Vec<usize> {
        if let Some(seen) = self.seen.get(&ty) {
            return seen.clone();
        }
        let (regex, mut all) = (types.regex(ty), Vec::new());
        if let &Regex::Item(leaf) = regex {
            all = classes(leaf);
            self.leaves.insert(leaf, all.clone());
        }
        for operand in regex.operands() {
            let these = grow(|| self.visit(types, operand, classes));
            match regex {
                Regex::Union(_) | Regex::Repeat(_, _, Some(1)) => {}
                Regex::Concat(_) => self.relate(&all, &these),
                Regex::Repeat(..) => self.relate(&these, &these),
                _ => {
                    self.relate(&all, &these);
                    self.relate(&these, &all);
                }
            }
            all.extend(these);
            all.sort_unstable();
            all.dedup();
        }
        self.seen.insert(ty, all.clone());
        all
    }

    fn relate(&mut self, earlier: &[usize], later: &[usize]) {
        earlier
            .iter()
            .for_each(|&first| later.iter().for_each(|&second| self.before[first][second] = true));
    }

    /// The strongly connected components, in topological order.
    fn links(&mut self) -> Vec<Vec<usize>> {
        let before = &mut self.before;
        let classes = 0..before.len();
        for middle in classes.clone() {
            before[middle][middle] = true;
            let onward = before[middle].clone();
            for row in before.iter_mut().filter(|row| row[middle]) {
                row.iter_mut().zip(&onward).for_each(|(known, more)| *known |= more);
            }
        }
        let key = |class: usize| {
            let earlier = classes.clone().filter(|&other| before[other][class]);
            (earlier.clone().count(), earlier.clone().find(|&other| before[class][other]))
        };
        let mut keyed: Vec<_> = classes.clone().map(|class| (key(class), class)).collect();
        keyed.sort_unstable();
        keyed
            .chunk_by(|left, right| left.0 == right.0)
            .map(|link| link.iter().map(|it| it.1).collect())
            .collect()
    }
}

/// Keeps the forms in `reached`, and one of each set that no reading tells apart: the coarsest
/// partition that respects parts. Each set is stood for by its first form, so parts still come first.
fn share(grammar: &Grammar, reached: &[FormId], roots: &mut [FormId]) -> Grammar {
    let (mut classes, mut count) = (vec![0; grammar.forms.len()], 0);
    loop {
        let (mut forms, mut numbers, mut next) =
            (Vec::new(), FxHashMap::default(), classes.clone());
        for &id in reached {
            let form = grammar.form(id);
            let form = Form {
                parts: form.parts.iter().map(|&part| classes[part as usize]).collect(),
                ..form.clone()
            };
            next[id as usize] = *numbers.entry(form).or_insert_with_key(|form| {
                forms.push(form.clone());
                forms.len() as FormId - 1
            });
        }
        if forms.len() == count {
            roots.iter_mut().for_each(|root| *root = classes[*root as usize]);
            return Grammar::new(&forms);
        }
        (classes, count) = (next, forms.len());
    }
}
