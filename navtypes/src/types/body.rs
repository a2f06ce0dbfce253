//! What the items of a clause hold, as one expression over attributes and children.
//!
//! A downward literal such as `[not(descendant::b)]` is pushed one level into the leaves, so each
//! child's type carries all that its ancestors demand of its subtree.

use super::clause::{Atom, ClauseData, Direction};
use super::{Bounds, Clause, Item, Kinds, Lexical, Regex, Type, Types};

/// Each `[child::a]` can multiply the alternatives of a body. Past this many, it stays an intersection.
const MAX_ALTERNATIVES: usize = 48;

impl Types {
    /// The attributes and children of the nodes in `item`, without zipper types.
    pub fn content(&self, item: Item) -> Type {
        let clauses = self.clauses_of(self.restrict_kinds(item, Kinds::NODE));
        self.union(clauses.iter().map(|&clause| self.contents(clause)))
    }

    /// A plain superset of [`Types::body`], with no empty alternative.
    pub(super) fn contents(&self, clause: Clause) -> Type {
        self.pruned(self.body(self.tree_of(clause)), true)
    }

    pub(super) fn children(&self, clause: Clause) -> Type {
        self.project(self.contents(clause), Kinds::CHILD)
    }

    pub(super) fn attributes(&self, clause: Clause) -> Type {
        self.project(self.contents(clause), Kinds::ATTRIBUTE)
    }

    /// The inhabited types of the children of `clause`.
    pub(super) fn child_items(&self, clause: Clause) -> Item {
        self.cache.child_items.get_or(&self.clock, clause, || self.alphabet(self.children(clause)))
    }

    /// What an item of this kind holds if nothing is said about it.
    pub(super) fn any_content(&self, kind: Kinds) -> Type {
        let any = |kinds| self.sequence_of(self.of_kinds(kinds), Bounds::ANY);
        match kind {
            Kinds::ELEMENT => self.interleave([any(Kinds::ATTRIBUTE), any(Kinds::CHILD)]),
            Kinds::DOCUMENT => any(Kinds::CHILD),
            Kinds::ARRAY => any(Kinds::MEMBER),
            Kinds::MAP => any(Kinds::ENTRY),
            Kinds::MEMBER => Type::ANY,
            Kinds::ENTRY => self.keyed_by(Lexical::ANY),
            _ => Type::EMPTY,
        }
    }

    /// Exactly what the items of `clause` hold, but for a string value that child elements share.
    /// A shape that is not yet defined constrains nothing.
    pub(super) fn body(&self, clause: Clause) -> Type {
        self.body_with(clause, false)
    }

    /// The body to take an inhabitant from. A child that must have certain siblings is put among
    /// them, in some of the possible ways; in [`Types::body`] it only carries that demand.
    pub(super) fn placed_body(&self, clause: Clause) -> Type {
        self.body_with(clause, self.demands_siblings(self.data_of(clause)))
    }

    /// Whether `data` asks for a child or a descendant with something to say about its siblings.
    pub(super) fn demands_siblings(&self, data: &ClauseData) -> bool {
        let targets = [Direction::Child, Direction::Descendant]
            .into_iter()
            .flat_map(|it| data.along(it, true));
        targets
            .flat_map(|target| self.clauses_of(target))
            .any(|&it| self.data_of(it).has_siblings())
    }

    fn body_with(&self, clause: Clause, placed: bool) -> Type {
        self.cache.body.get_or(&self.clock, (clause, placed), || {
            let data = self.data_of(clause);
            self.union(data.kinds.split().map(|kind| self.body_of_kind(data, kind, placed)))
        })
    }

    fn body_of_kind(&self, data: &ClauseData, kind: Kinds, placed: bool) -> Type {
        let patterns = |positive| data.shapes(positive).filter_map(|shape| self.pattern(shape));
        let meet = |left, right| match self.as_repeated_item(left).or(self.as_repeated_item(right))
        {
            Some(_) => self.intersection(left, right),
            None => self.lazy_intersection([left, right]),
        };
        let own =
            |pattern| if kind == Kinds::ELEMENT { self.single_text(pattern) } else { pattern };
        let mut body =
            patterns(true).map(own).reduce(meet).unwrap_or_else(|| self.any_content(kind));
        for positive in [false, true] {
            for atom in data.atoms(positive) {
                let target = match atom {
                    Atom::Along(Direction::Attribute | Direction::Child, target) => target,
                    Atom::Along(Direction::Descendant, target) => {
                        self.union_items([target, self.along(Direction::Descendant.axis(), target)])
                    }
                    _ => continue,
                };
                body = match positive {
                    true if placed && self.is_plain(body) => self.demand_placed(body, target),
                    true => self.demand(body, target),
                    false => self.where_none(body, target),
                };
            }
        }
        if data.value != Lexical::ANY {
            body = match kind {
                Kinds::ENTRY if data.shapes(true).next().is_some() && data.literals.len() == 1 => {
                    body
                }
                Kinds::ENTRY => self.lazy_intersection([body, self.keyed_by(data.value)]),
                _ if kind.is_within(Kinds::PARENT) => self.with_text(body, data.value),
                _ => body,
            };
        }
        let excluded = self.union(patterns(false));
        match self.as_repeated_item(excluded) {
            Some((_, Bounds::ANY)) => self.difference(body, excluded),
            _ if kind == Kinds::MEMBER => self.difference(body, excluded),
            _ => self.lazy_difference(body, excluded),
        }
    }

    fn demand(&self, body: Type, target: Item) -> Type {
        let size: usize =
            self.interleave_parts(body).into_iter().map(|it| self.union_parts(it).len() - 1).sum();
        if size <= MAX_ALTERNATIVES {
            return self.where_some(body, target);
        }
        let others = self.sequence_of(self.of_kinds(self.mentioned_kinds(body)), Bounds::ANY);
        self.lazy_intersection([body, self.interleave([others, self.item(target)])])
    }

    fn demand_placed(&self, body: Type, target: Item) -> Type {
        let having = |siblings| {
            self.map_clauses(target, |it| {
                (self.data_of(it).has_siblings() == siblings).then_some(it)
            })
        };
        let placed = self
            .by_place(having(true))
            .into_iter()
            .map(|it| self.among_siblings(body, it.tree, &it.place));
        self.union(placed.chain([self.demand(body, having(false))]))
    }

    /// The content in `body` that has child elements, or whose text is in `value`.
    fn with_text(&self, body: Type, value: Lexical) -> Type {
        let simple = self.single_text(self.where_none(body, Item::ELEMENT));
        let simple = self.where_none(simple, self.subtract_items(Item::TEXT, self.text(value)));
        let simple = if self.lexical_contains(value, "") {
            simple
        } else {
            self.where_some(simple, Item::TEXT)
        };
        self.union([simple, self.where_some(body, Item::ELEMENT)])
    }

    /// With no element between them, text nodes count as one.
    fn single_text(&self, ty: Type) -> Type {
        let has_text = |ty: &Type| self.mentioned_kinds(*ty).overlaps(Kinds::TEXT);
        if !has_text(&ty) {
            return ty;
        }
        if let parts @ [_, _, ..] = &self.union_parts(ty)[..] {
            return self.union(parts.iter().map(|&part| self.single_text(part)));
        }
        let (texts, mut parts): (Vec<Type>, Vec<Type>) =
            self.interleave_parts(ty).into_iter().partition(has_text);
        if self.mentioned_kinds(ty).overlaps(Kinds::ELEMENT) {
            return ty;
        }
        let starred = |part: &Type| {
            self.as_repeated_item(*part).filter(|it| it.1 == Bounds::ANY).map(|it| it.0)
        };
        match texts.iter().map(starred).collect::<Option<Vec<Item>>>() {
            Some(items) => {
                let items = self.union_items(items);
                parts.push(
                    self.sequence_of(self.restrict_kinds(items, Kinds::TEXT), Bounds::OPTIONAL),
                );
                parts.push(self.sequence_of(self.subtract_items(items, Item::TEXT), Bounds::ANY));
            }
            None if texts.len() == 1 && matches!(self.regex(ty), Regex::Interleave(_)) => {
                parts.push(self.single_text(texts[0]));
            }
            None => return ty,
        }
        self.interleave(parts)
    }

    /// The plain type `ty` with only its items of these kinds.
    pub(super) fn project(&self, ty: Type, kinds: Kinds) -> Type {
        let mentioned = self.mentioned_kinds(ty);
        match *self.regex(ty) {
            _ if mentioned.is_within(kinds) => ty,
            _ if !mentioned.overlaps(kinds) => Type::EMPTY,
            Regex::Item(item) => self.optional(self.item(self.restrict_kinds(item, kinds))),
            _ => self.cache.projection.get_or(&self.clock, (ty, kinds), || {
                self.rebuild(ty, |operand| self.project(operand, kinds))
            }),
        }
    }
}
