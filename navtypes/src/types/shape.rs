//! Shapes: what an element, a document, a map or an array holds.
//!
//! A shape is declared, used, and then defined, which is how recursive types are tied. An element's
//! shape is one pattern, as in RELAX NG: attribute leaves may stand anywhere in it and have no
//! position. It is thus a factored union of (attributes, content) pairs.
//!
//! Text that only comments and processing instructions separate counts as one text node, unless
//! [`Types::set_split_text`] says otherwise.

use std::sync::Arc;

use super::sequence::fold;
use super::{Item, Kinds, Lexical, Regex, Type, Types};

/// A slot that holds a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Shape(u32);

#[derive(Clone)]
pub(super) struct ShapeData {
    label: Option<Arc<str>>,
    pattern: Option<Type>,
    /// The pattern may change after it has been read.
    growing: bool,
    was_read: bool,
}

impl Types {
    /// A shape to be defined once. `label` is the schema's name for it, or empty.
    pub fn declare(&self, label: &str) -> Shape {
        self.new_shape(label, None, false)
    }

    /// A shape that starts empty and may be defined again and again, for a fixpoint.
    pub fn declare_growing(&self) -> Shape {
        self.new_shape("", Some(Type::NONE), true)
    }

    /// Sets the pattern of a declared shape.
    pub fn define(&self, shape: Shape, pattern: Type) {
        self.define_as(shape, self.lift_keyed(pattern));
    }

    /// Sets the pattern as it stands, attributes keeping their position.
    pub(super) fn define_as(&self, shape: Shape, pattern: Type) {
        let data = &mut self.shapes.borrow_mut()[shape.0 as usize];
        debug_assert!(data.growing || data.pattern.is_none(), "a shape is defined once");
        if data.pattern.replace(pattern) != Some(pattern) && std::mem::take(&mut data.was_read) {
            self.clock.tick();
        }
    }

    /// The shape with this content pattern. Equal patterns give the same shape.
    pub fn shape(&self, pattern: Type) -> Shape {
        self.boxed(self.lift_keyed(pattern))
    }

    /// The shape that holds exactly the sequences of `ty`, attributes keeping their position.
    pub(super) fn boxed(&self, ty: Type) -> Shape {
        let mut shapes = self.anonymous_shapes.borrow_mut();
        *shapes.entry(ty).or_insert_with(|| self.new_shape("", Some(ty), false))
    }

    /// The pattern of `shape`, if it has been defined.
    pub fn pattern(&self, shape: Shape) -> Option<Type> {
        let data = &mut self.shapes.borrow_mut()[shape.0 as usize];
        if data.growing || data.pattern.is_none() {
            data.was_read = true;
            self.clock.note_read();
        }
        data.pattern
    }

    /// The name that `shape` was declared with.
    pub fn label(&self, shape: Shape) -> Option<Arc<str>> {
        self.shapes.borrow()[shape.0 as usize].label.clone()
    }

    /// Content that is one string in `value`, for use in [`Types::schema_content`].
    pub fn data(&self, value: Lexical) -> Type {
        if value == Lexical::ANY { Type::TEXT } else { self.item(self.text(value)) }
    }

    /// What a validator accepts for `pattern`: comments and processing instructions anywhere, and
    /// whitespace wherever there is no [`Types::data`].
    pub fn schema_content(&self, pattern: Type) -> Type {
        let is_data = |text: Item| !matches!(self.outline(text), Item::NONE | Item::TEXT);
        let has_data = |ty: Type| {
            self.mentioned_kinds(ty).overlaps(Kinds::TEXT)
                && self
                    .leaves(ty)
                    .iter()
                    .any(|&leaf| is_data(self.restrict_kinds(leaf, Kinds::TEXT)))
        };
        let content = fold(pattern, &|ty, recurse| match *self.regex(ty) {
            _ if !has_data(ty) => self.interleave([ty, Type::IGNORABLE]),
            Regex::Item(item) => {
                let text =
                    self.text_content(self.string_value(self.restrict_kinds(item, Kinds::TEXT)));
                let others = self.item(self.restrict_kinds(item, Kinds::NODE - Kinds::TEXT));
                self.union([self.interleave([text, Type::MISC]), recurse(others)])
            }
            Regex::Union(_) | Regex::Repeat(_, 0, Some(1)) => {
                self.union(self.union_parts(ty).into_iter().map(recurse))
            }
            Regex::Concat(_) | Regex::Interleave(_) | Regex::Repeat(..) => {
                self.rebuild(ty, |part| if has_data(part) { recurse(part) } else { part })
            }
            _ => self.rebuild(ty, recurse),
        });
        let content = self.lift_keyed(content);
        self.written.borrow_mut().entry(content).or_insert(pattern);
        content
    }

    /// The inverse of [`Types::schema_content`].
    pub(super) fn written_content(&self, content: Type) -> Option<Type> {
        self.written.borrow().get(&content).copied()
    }

    /// Whether `shape` was made from its pattern, so that no recursion is tied at it.
    pub(super) fn is_anonymous(&self, shape: Shape) -> bool {
        self.pattern(shape)
            .is_some_and(|pattern| self.anonymous_shapes.borrow().get(&pattern) == Some(&shape))
    }

    /// The documents whose root element is in `root`.
    pub fn document_of(&self, root: Type) -> Item {
        self.document(self.shape(self.interleave([root, Type::MISC])))
    }

    /// The children that make up a string in `value`: one text node, or none for the empty string.
    pub(super) fn text_content(&self, value: Lexical) -> Type {
        if !self.lexical_contains(value, "") {
            return self.item(self.text(value));
        }
        if value == Lexical::EMPTY_STRING {
            return Type::EMPTY;
        }
        self.optional(self.item(self.text(value)))
    }

    /// Moves attributes and entries out of concatenations into interleaves. In a shape they have no
    /// position, so nothing changes, but independent ones can then be compared one by one.
    pub(super) fn lift_keyed(&self, ty: Type) -> Type {
        let recurse = |part| self.lift_keyed(part);
        if !self.mentioned_kinds(ty).overlaps(Kinds::KEYED) {
            return ty;
        }
        self.cache.lifted.get_or(&self.clock, ty, || match self.regex(ty) {
            Regex::Concat(parts) => {
                let is_keyed = |part: &Type| self.mentioned_kinds(*part).is_within(Kinds::KEYED);
                let (mut keyed, mut ordered) = (Vec::new(), Vec::new());
                for &part in parts.iter() {
                    let (lifted, rest): (Vec<Type>, Vec<Type>) =
                        self.interleave_parts(recurse(part)).into_iter().partition(is_keyed);
                    keyed.extend(lifted);
                    ordered.push(self.interleave(rest));
                }
                self.interleave(keyed.into_iter().chain([self.concat(ordered)]))
            }
            _ => self.rebuild(ty, recurse),
        })
    }

    /// The types of which `ty` is the interleave.
    pub(super) fn interleave_parts(&self, ty: Type) -> Vec<Type> {
        match self.regex(ty) {
            Regex::Interleave(parts) => parts.to_vec(),
            _ => vec![ty],
        }
    }

    fn new_shape(&self, label: &str, pattern: Option<Type>, growing: bool) -> Shape {
        let mut shapes = self.shapes.borrow_mut();
        let label = (!label.is_empty()).then(|| label.into());
        shapes.push(ShapeData { label, pattern, growing, was_read: false });
        Shape(shapes.len() as u32 - 1)
    }
}
