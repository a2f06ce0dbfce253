//! The rules for node constructors. Content is copied, which erases its zippers.

use xqc_core::{Axis, Builtin, Callee, ItemType, Occurrence, SequenceType, SetOp};
use xqc_xdm::{AtomicType, ErrorCode, Name, QName};

use super::strings::TEXTUAL;
use super::typer::{At, Typer};
use super::wishes::Want;
use super::{Problem, Role};
use crate::calculus::{Operator, Term, TermId};
use crate::types::{Bounds, Item, Kinds, Lexical, NameClass, Type};

/// What must come first in an element's content.
const LEADING: Kinds = Kinds::ATTRIBUTE.with(Kinds::NAMESPACE);

impl Typer<'_> {
    pub(super) fn element(&mut self, site: TermId, name: Option<QName>, at: &[At]) -> Type {
        let types = self.types;
        let (names, at) = self.name_and_content(name, at, Kinds::ELEMENT);
        let parts: Vec<Type> = at.iter().map(|&at| self.content(at)).collect();
        let content = types.concat(parts.iter().copied());
        if names == NameClass::NONE || content == Type::NONE {
            return Type::NONE;
        }
        if types.mentioned_kinds(content).overlaps(LEADING)
            && !(self.attributes_come_first(at, &parts) & self.attributes_differ(at))
        {
            return Type::NONE;
        }
        let content = self
            .merged(types.filter(content, types.of_kinds(Kinds::CHILD | Kinds::ATTRIBUTE)), &parts);
        let shape = self.shape_for(site, names, content);
        types.item(types.parentless(types.element(names, shape)))
    }

    pub(super) fn document(&mut self, at: At) -> Type {
        let (types, content) = (self.types, self.content(at));
        let strays = types.restrict_kinds(types.items(content), LEADING);
        if strays != Item::NONE {
            self.fail(at, ErrorCode::XPTY0004, Problem::BadContent(strays), Want::Some(strays));
        }
        match types.prune(types.where_all(content, types.of_kinds(Kinds::CHILD))) {
            Type::NONE => Type::NONE,
            content => {
                let content = self.merged(content, &[content]);
                types.item(types.document(self.shape_for(at.site, NameClass::ANY, content)))
            }
        }
    }

    pub(super) fn attribute(&mut self, name: Option<QName>, at: &[At]) -> Type {
        let types = self.types;
        let (names, at) = self.name_and_content(name, at, Kinds::ATTRIBUTE);
        let parts: Vec<Type> = at.iter().map(|&at| self.atomize(at, at.found)).collect();
        if parts.contains(&Type::NONE) {
            return Type::NONE;
        }
        let mut value = self.concatenated(parts.iter().map(|&part| self.joined(part)));
        // The value of `xml:id` is normalized.
        if types.names_contain(names, Name::of(xqc_xdm::ns::XML, "id")) {
            value = types.lexical_union([value, self.normalized(value)]);
        }
        types.item(types.parentless(types.attribute(names, value)))
    }

    pub(super) fn text(&mut self, at: At) -> Type {
        let (types, atoms) = (self.types, self.atomize(at, at.found));
        let value = match self.joined(types.prune(types.with_length(atoms, Bounds::NON_EMPTY))) {
            // The types have no empty text node, which only a constructor can make.
            Lexical::EMPTY_STRING => Lexical::WHITESPACE,
            value => value,
        };
        self.unless_empty(&[atoms], types.item(types.parentless(types.text(value))))
    }

    /// A comment, a processing instruction or a namespace node.
    pub(super) fn leaf_node(&mut self, kind: Kinds, name: Option<At>, content: At) -> Type {
        let types = self.types;
        let is_namespace = kind == Kinds::NAMESPACE;
        let length = if is_namespace { Bounds::OPTIONAL } else { Bounds::ONE };
        let strings = TEXTUAL - Kinds::exactly(AtomicType::AnyUri);
        let name =
            name.map_or(Type::EMPTY, |at| self.name_value(at.with(Role::Name), length, strings));
        let content = match is_namespace {
            true => self.name_value(content, Bounds::OPTIONAL, TEXTUAL),
            false => self.atomize(content, content.found),
        };
        if name == Type::NONE || content == Type::NONE {
            return Type::NONE;
        }
        types.item(types.parentless(types.of_kinds(kind)))
    }

    fn name_value(&mut self, at: At, length: Bounds, kinds: Kinds) -> Type {
        let expected = SequenceType::new(ItemType::Atomic(AtomicType::String), Occurrence::One);
        let atoms = self.atomize_one(at, length);
        self.require_items(
            at,
            atoms,
            self.types.of_kinds(kinds),
            ErrorCode::XPTY0004,
            Some(&expected),
        )
    }

    fn name_and_content<'t>(
        &mut self,
        name: Option<QName>,
        at: &'t [At],
        kind: Kinds,
    ) -> (NameClass, &'t [At]) {
        match name {
            Some(name) => (name.name.into(), at),
            None => (self.computed_name(at[0].with(Role::Name), kind), &at[1..]),
        }
    }

    fn computed_name(&mut self, at: At, kind: Kinds) -> NameClass {
        let types = self.types;
        let kinds =
            (TEXTUAL - Kinds::exactly(AtomicType::AnyUri)) | Kinds::exactly(AtomicType::QName);
        let value = types.items(self.name_value(at, Bounds::ONE, kinds));
        if value == Item::NONE {
            return NameClass::NONE;
        }
        if let Some(Term::Apply(Operator::Call(Callee::Builtin(Builtin::NodeName)), operands)) =
            at.operand.map(|term| &self.calculus[term])
            && self.calculus.is_pure(operands[0])
        {
            let nodes = types.items(self.quietly(|it| it.infer(operands[0])));
            if types.kinds(nodes).is_within(Kinds::ELEMENT | Kinds::ATTRIBUTE) {
                return types.names(nodes);
            }
        }
        let context = self.program.static_context(self.calculus.origin(at.site));
        let resolve = |text: &str| {
            let (prefix, local) = text.split_once(':').unwrap_or(("", text));
            let namespace = match prefix {
                "" if kind == Kinds::ELEMENT => context.default_element_namespace(),
                "" => xqc_xdm::ns::NONE,
                _ => context.namespace(prefix)?,
            };
            xqc_xdm::chars::is_ncname(local).then(|| Name::of(namespace, local))
        };
        let listed = types.literals(value).and_then(|all| {
            all.iter().try_fold(NameClass::NONE, |names, it| {
                Some(types.names_union(names, resolve(it.as_str()?)?.into()))
            })
        });
        listed.unwrap_or(NameClass::ANY)
    }

    /// The nodes that one enclosed expression contributes, before text is merged.
    fn content(&mut self, at: At) -> Type {
        let (types, flat) = (self.types, self.flatten(at.found));
        let functions = types.mentioned_kinds(flat) & Kinds::CALLABLE;
        if !functions.is_empty() {
            let problem = Problem::BadContent(types.of_kinds(functions));
            self.fail(at, ErrorCode::XQTY0105, problem, Want::Some(Item::ANY));
        }
        self.as_children(flat)
    }

    pub(super) fn as_children(&self, flat: Type) -> Type {
        let types = self.types;
        let has_spaces = types.mentioned_kinds(flat).overlaps(Kinds::ATOMIC)
            && !types
                .bounds(types.filter(self.outline(flat), Item::ATOMIC))
                .is_within(Bounds::OPTIONAL);
        let nodes = types.map_items(flat, |item| {
            let mut strings =
                self.strings_of(types.restrict_kinds(item, Kinds::ATOMIC | Kinds::TEXT));
            if has_spaces && types.kinds(item).overlaps(Kinds::ATOMIC) {
                strings = Lexical::ANY;
            }
            let children =
                types.step(types.restrict_kinds(item, Kinds::DOCUMENT), Axis::Child, Item::NODE);
            let others = types.restrict_kinds(item, Kinds::NODE - Kinds::DOCUMENT - Kinds::TEXT);
            types.union([self.text_in(strings), children, types.item(others)])
        });
        types.copy(nodes)
    }

    /// A text node with one of these values, or nothing for the empty string.
    fn text_in(&self, strings: Lexical) -> Type {
        let types = self.types;
        let text = types.item(types.live(types.text(strings)));
        if types.lexical_contains(strings, "") { types.optional(text) } else { text }
    }

    /// `content` once adjacent text nodes have become one.
    pub(super) fn merged(&self, content: Type, parts: &[Type]) -> Type {
        let types = self.types;
        let texts = |ty| types.filter(ty, Item::TEXT);
        if types.bounds(texts(content)).is_within(Bounds::OPTIONAL) {
            return content;
        }
        let is_blank = types.lexical_is_subset(
            types.string_value(types.items(texts(content))),
            Lexical::WHITESPACE,
        );
        let any = if is_blank { Lexical::WHITESPACE } else { Lexical::ANY };
        if !types.mentioned_kinds(content).overlaps(Kinds::CHILD - Kinds::TEXT) {
            let strings = self.concatenated(parts.iter().map(|&part| self.joined(texts(part))));
            let text = self.text_in(types.lexical_intersection(strings, any));
            return types.concat([types.filter(content, Item::ATTRIBUTE), text]);
        }
        types.map_items(content, |item| match types.kinds(item).overlaps(Kinds::TEXT) {
            true => {
                types.union([self.text_in(any), types.item(types.subtract_items(item, Item::TEXT))])
            }
            false => types.item(item),
        })
    }

    /// Notes an attribute that may follow a child. False if one always does.
    fn attributes_come_first(&mut self, at: &[At], parts: &[Type]) -> bool {
        let types = self.types;
        let any = |kinds| types.sequence_of(types.of_kinds(kinds), Bounds::ANY);
        let right = types.concat([any(LEADING), any(Kinds::CHILD)]);
        let (mut before, mut is_noted) = (Type::EMPTY, false);
        for (&at, &part) in at.iter().zip(parts) {
            before = types.concat([before, self.outline(part)]);
            if !is_noted
                && types.mentioned_kinds(part).overlaps(LEADING)
                && !types.is_subtype(before, right)
            {
                is_noted = true;
                self.fail(
                    at,
                    ErrorCode::XQTY0024,
                    Problem::AttributeAfterContent,
                    Want::Some(Item::ATTRIBUTE),
                );
                self.wish_for_earlier(at, ErrorCode::XQTY0024);
            }
        }
        !is_noted || !types.is_empty(types.intersection(before, right))
    }

    /// Adds wishes for the children that an attribute must follow for `code` to be raised.
    fn wish_for_earlier(&mut self, at: At, code: ErrorCode) {
        let Term::Apply(_, operands) = &self.calculus[at.site] else { return };
        for &operand in operands.iter().take(4) {
            let want = Want::Some(self.types.of_kinds(Kinds::CHILD));
            self.add_wishes(at, code, operand, want);
        }
    }

    /// Notes two attributes that may have one name. False if two always do.
    fn attributes_differ(&mut self, at: &[At]) -> bool {
        let types = self.types;
        let mut sources = Vec::new();
        at.iter().for_each(|&at| self.attribute_sources(at, &mut sources));
        let (mut possible, mut certain, mut differ) = (NameClass::NONE, NameClass::NONE, true);
        for (at, attributes) in sources {
            let names = types.names(types.items(attributes));
            let count = |name: Name| {
                types.bounds(types.filter(attributes, types.named(Kinds::ATTRIBUTE, name)))
            };
            let mut twice = types.names_intersection(names, possible);
            let listed = types.declared_names(types.items(attributes));
            if !at.operand.is_some_and(|term| self.has_distinct_names(term))
                && !types.bounds(attributes).is_within(Bounds::OPTIONAL)
            {
                let repeated =
                    listed.iter().find(|&&name| !count(name).is_within(Bounds::OPTIONAL));
                let wildcard = types.has_wildcard(types.items(attributes)).then_some(names);
                if let Some(names) = repeated.map(|&name| name.into()).or(wildcard) {
                    twice = types.names_union(twice, names);
                }
            }
            for &name in &listed {
                let least = count(name).min + u32::from(types.names_contain(certain, name));
                differ &= least < 2;
                if least > 0 {
                    certain = types.names_union(certain, name.into());
                }
            }
            if twice != NameClass::NONE {
                let name = types.finite_names(twice).and_then(|names| names.first().copied());
                let wanted = types.named(Kinds::ATTRIBUTE, twice);
                let is_own = types.names_intersection(twice, possible) == NameClass::NONE;
                let want = if is_own { Want::Several(wanted) } else { Want::Some(wanted) };
                self.fail(at, ErrorCode::XQDY0025, Problem::DuplicateAttribute(name), want);
            }
            possible = types.names_union(possible, names);
        }
        differ
    }

    /// The attributes of each operand of a sequence, apart.
    fn attribute_sources(&self, at: At, sources: &mut Vec<(At, Type)>) {
        let types = self.types;
        if !types.mentioned_kinds(at.found).overlaps(Kinds::ATTRIBUTE | Kinds::ARRAY) {
            return;
        }
        if let Some(Term::Concat(parts)) = at.operand.map(|term| &self.calculus[term])
            && types.concat(parts.iter().map(|&part| self.record(part).last)) == at.found
        {
            for &part in parts {
                crate::calculus::with_stack(|| {
                    self.attribute_sources(self.at(at.site, part, self.record(part).last), sources)
                });
            }
            return;
        }
        sources.push((at, types.copy(types.filter(self.flatten(at.found), Item::ATTRIBUTE))));
    }

    /// Whether the attributes in `term` are all of one element.
    fn has_distinct_names(&self, mut term: TermId) -> bool {
        loop {
            term = match &self.calculus[term] {
                Term::Navigate(it) => {
                    return it.axis == Axis::Attribute && self.record(it.input).is_single;
                }
                Term::Filter { input, .. } => *input,
                Term::Transform { input, body, .. } if self.record(*input).is_single => *body,
                Term::Apply(
                    Operator::Set(SetOp::Except | SetOp::Intersect) | Operator::DocumentOrder,
                    operands,
                ) => operands[0],
                Term::Apply(Operator::Set(SetOp::Union), operands) | Term::Concat(operands) => {
                    let mut holders = operands.iter().filter(|&&it| {
                        self.record(it).kinds.overlaps(Kinds::ATTRIBUTE | Kinds::ARRAY)
                    });
                    match (holders.next(), holders.next()) {
                        (Some(&only), None) => only,
                        _ => return false,
                    }
                }
                _ => match self.local(term).and_then(|var| self.calculus.definition(var)) {
                    Some(value) => value,
                    None => return false,
                },
            };
        }
    }
}
