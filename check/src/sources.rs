//! Which schema types which input of a query.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::Arc;

use glob::{MatchOptions, Pattern};
use xqc_core::{Axis, Expr, ExprId, GlobalId, ModuleId, NameTest, NodeTest, Program, Span};
use xqc_navtypes::check::{Inputs, Uri};
use xqc_navtypes::types::{Bounds, Item, Kinds, Type, Types};
use xqc_xdm::xml::{Loader, NamePattern, Projection, State};
use xqc_xdm::{Name, Symbol, uri};

use crate::{Checker, Input, Schema, Settings, Target};

/// The source of the documents that no schema types.
pub(crate) const UNTYPED: usize = 0;

/// A set of documents that a query can read.
pub(crate) struct Source {
    pub schema: Option<Arc<Schema>>,
    pub document: Item,
    target: Option<Target>,
}

pub(crate) struct Sources {
    pub all: Vec<Source>,
    /// The source of the input.
    pub default: usize,
    context_item: Item,
    /// For records, the same elements as they stand in a whole document.
    pub in_place: Option<Item>,
    /// What the schemas have names for.
    definitions: Vec<(String, Type)>,
}

impl Sources {
    pub fn new(types: &Types, settings: &Settings) -> Result<Sources, String> {
        let document = types.document_of(types.item(Item::ELEMENT));
        let mut all = vec![Source { schema: None, document, target: None }];
        let mut definitions = Vec::new();
        for binding in &settings.bindings {
            let mut schema = binding.schema.clone();
            if let (Target::Default, Some(root)) = (&binding.target, settings.root) {
                schema = Arc::new(schema.with_root(&match root {
                    NameTest::Name(name) => format!("Q{{{}}}{}", name.namespace(), name.local()),
                    NameTest::Local(local) => local.to_string(),
                    other => other.to_string(),
                })?);
            }
            let same =
                all.iter().find(|it| it.schema.as_ref().is_some_and(|it| Arc::ptr_eq(it, &schema)));
            let document = same.map(|it| it.document).unwrap_or_else(|| {
                let lowered = schema.lower(types);
                definitions.extend(lowered.definitions);
                lowered.document
            });
            all.push(Source {
                schema: Some(schema),
                document,
                target: Some(binding.target.clone()),
            });
        }
        let default =
            all.iter().position(|it| it.target == Some(Target::Default)).unwrap_or(UNTYPED);
        let (context_item, in_place) = match settings.input {
            Input::Records(name) => {
                records(types, all[default].document, name).map(|it| (it.0, Some(it.1)))?
            }
            Input::Document | Input::Collection => (all[default].document, None),
        };
        Ok(Sources { all, default, context_item, in_place, definitions })
    }

    pub fn schemas(&self) -> impl Iterator<Item = &Schema> {
        self.all.iter().filter_map(|source| source.schema.as_deref())
    }

    pub fn of_variable(&self, name: Name) -> Option<usize> {
        self.all.iter().position(|source| source.target == Some(Target::Variable(name)))
    }

    pub fn globs(&self) -> Globs {
        let targets =
            self.all.iter().enumerate().filter_map(|(number, source)| match &source.target {
                Some(Target::Uri(glob)) => Some((number, glob.trim_start_matches("./"))),
                _ => None,
            });
        // A glob also matches the folder of its files, and both match at any depth.
        let patterns = targets.flat_map(|(number, glob)| {
            let folder = glob.rsplit_once('/').map(|(folder, _)| folder.trim_end_matches("/**"));
            let globs = [glob]
                .into_iter()
                .chain(folder)
                .flat_map(|it| [it.to_string(), format!("**/{it}")]);
            globs.filter_map(move |glob| Some((Pattern::new(&glob).ok()?, number)))
        });
        Globs(patterns.collect())
    }

    /// How a query reads this source.
    pub fn describe(&self, source: usize) -> String {
        match &self.all[source].target {
            Some(Target::Uri(glob)) => format!("doc({glob:?})"),
            Some(Target::Variable(name)) => format!("${}", name.local()),
            Some(Target::Default) => "the input".into(),
            None => "any other document".into(),
        }
    }
}

/// The sources that are bound to URIs.
pub(crate) struct Globs(Vec<(Pattern, usize)>);

impl Globs {
    pub fn find(&self, uri: &str) -> Option<usize> {
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        self.0
            .iter()
            .find(|it| it.0.matches_with(uri.trim_end_matches('/'), options))
            .map(|it| it.1)
    }
}

/// The records as a query gets them, and as they stand in `document`. A record keeps its ancestors
/// and their attributes, and none of their other content.
fn records(types: &Types, document: Item, name: NameTest) -> Result<(Item, Item), String> {
    let named = types.node_test(NodeTest::Element(name, None));
    let outermost = types.subtract_items(named, types.along(Axis::Ancestor, named));
    let found = types.step(document, Axis::Descendant, outermost);
    let record = types.items(types.copy(found));
    if record == Item::NONE {
        return Err(format!("the schema allows no element `{name}`, so there are no records"));
    }
    let rooted = |item| types.intersect_items(item, types.along(Axis::Ancestor, Item::DOCUMENT));
    let parents = types.items(types.step(types.items(found), Axis::Parent, Item::NODE));
    let children = types.sequence_of(Item::ELEMENT, Bounds::ANY);
    let attributes =
        types.filter(types.content(types.restrict_kinds(parents, Kinds::ELEMENT)), Item::ATTRIBUTE);
    let holder = types.element(
        types.names(types.restrict_kinds(parents, Kinds::ELEMENT)),
        types.shape(types.interleave([attributes, children])),
    );
    let top = types.of_kinds(types.kinds(parents) & Kinds::DOCUMENT);
    let place = types.along(Axis::Parent, types.union_items([rooted(holder), top]));
    Ok((types.intersect_items(record, place), types.items(found)))
}

/// The sources as one program sees them, with a record of those that it reads.
pub(crate) struct Reader<'a> {
    checker: &'a Checker,
    program: &'a Program,
    /// Stands in for the context item.
    pub context_item: Cell<Option<Item>>,
    pub read: RefCell<BTreeSet<usize>>,
    /// The calls whose file is not of the default schema, with its absolute URI and its root.
    pub foreign: RefCell<Vec<(Span, String, Name)>>,
    roots: RefCell<Vec<(String, Option<Name>)>>,
}

impl<'a> Reader<'a> {
    pub fn new(checker: &'a Checker, program: &'a Program) -> Reader<'a> {
        let has_context = program.expr_ids().any(|id| matches!(program[id], Expr::ContextItem));
        let read = (has_context && !program.context_item.fixed).then_some(checker.sources.default);
        let read = RefCell::new(read.into_iter().collect());
        Reader {
            checker,
            program,
            context_item: Cell::new(None),
            read,
            foreign: RefCell::default(),
            roots: RefCell::default(),
        }
    }

    fn open(&self, source: usize) -> Item {
        self.read.borrow_mut().insert(source);
        self.checker.sources.all[source].document
    }

    /// Whether `written` names a file whose root the default schema does not allow.
    fn is_foreign(&self, call: ExprId, written: &str) -> Option<bool> {
        let (sources, span) = (&self.checker.sources, self.program.span(call));
        let schema = sources.all[sources.default].schema.as_ref()?;
        let uri =
            uri::resolve(self.program.static_context(call).base_uri.as_deref()?, written).ok()?;
        let known = self.roots.borrow().iter().find(|it| it.0 == uri).map(|it| it.1);
        let root = known.unwrap_or_else(|| self.root_of(&uri));
        self.roots.borrow_mut().extend(known.is_none().then(|| (uri.clone(), root)));
        let root = root.filter(|&root| !schema.allows_root(root))?;
        let mut foreign = self.foreign.borrow_mut();
        if !foreign.iter().any(|it| it.0 == span) {
            foreign.push((span, uri, root));
        }
        Some(true)
    }

    fn root_of(&self, uri: &str) -> Option<Name> {
        let resolver = self.checker.settings.resolver.clone()?;
        let bytes = resolver.read(uri).ok()?;
        // The first child element is made a record, so that reading stops there.
        let mut projection = Projection::new();
        let child = projection.add(State { record: true, ..State::default() });
        let root =
            projection.add(State { children: vec![(NamePattern::ANY, child)], ..State::default() });
        projection.state_mut(Projection::START).children = vec![(NamePattern::ANY, root)];
        let loader = Loader::new(resolver);
        let tree = match loader.records(&bytes[..], Some(uri), Arc::new(projection)).next() {
            Some(record) => record.ok()?.tree().clone(),
            None => Arc::new(loader.load(bytes.clone(), Some(uri)).ok()?),
        };
        Some(tree.name(tree.document_element()?))
    }
}

impl Inputs for Reader<'_> {
    fn context_item(&self) -> Item {
        self.context_item.get().unwrap_or(self.checker.sources.context_item)
    }

    fn document(&self, call: ExprId, uri: &Uri) -> Item {
        let sources = &self.checker.sources;
        match uri {
            Uri::Literal(text) | Uri::Sketch(text)
                if let Some(source) = sources.globs().find(text) =>
            {
                self.open(source)
            }
            Uri::Literal(text) if self.is_foreign(call, text).is_some() => self.open(UNTYPED),
            // Nothing tells which binding a wholly computed URI will match.
            Uri::Sketch(text) if text == "x" => {
                let globs = (0..sources.all.len())
                    .filter(|&it| matches!(sources.all[it].target, Some(Target::Uri(_))));
                self.checker
                    .types
                    .union_items(globs.chain([sources.default]).map(|it| self.open(it)))
            }
            _ => self.open(sources.default),
        }
    }

    fn variable(&self, global: GlobalId) -> Option<Type> {
        let global = Some(&self.program[global]).filter(|global| global.external)?;
        Some(
            self.checker.types.item(self.open(self.checker.sources.of_variable(global.name.name)?)),
        )
    }

    fn needs_proof(&self) -> bool {
        self.checker.settings.strict || self.checker.output.is_some()
    }

    fn schema_names(&self) -> Vec<(String, Type)> {
        self.checker.sources.definitions.clone()
    }

    fn read_types(&self, module: ModuleId, reference: &str) -> Result<String, String> {
        let fault = |why: &dyn std::fmt::Display| format!("cannot read `{reference}`: {why}");
        let resolver = self
            .checker
            .settings
            .resolver
            .as_ref()
            .ok_or_else(|| fault(&"this check may read no files"))?;
        let base = self.program[module].context.base_uri.as_deref().unwrap_or_default();
        let uri = uri::resolve(base, reference).map_err(|error| fault(&error.message()))?;
        let bytes = resolver.read(&uri).map_err(|error| fault(&error))?;
        xqc_xdm::encoding::decode(&bytes, None).map(String::from).map_err(|error| fault(&error))
    }

    /// `element(book)` is taken to be the default schema's `book`, if it declares one.
    fn argument(&self, declared: Item) -> Item {
        let (types, sources) = (&self.checker.types, &self.checker.sources);
        let (source, name) = (&sources.all[sources.default], types.names(declared).single());
        let found = match (types.kinds(declared), &source.schema, name) {
            (Kinds::DOCUMENT, Some(_), _) => {
                types.live(types.intersect_items(declared, source.document))
            }
            (Kinds::ELEMENT, Some(schema), Some(name))
                if schema.element_names().contains(&name) =>
            {
                types.items(types.step(source.document, Axis::Descendant, declared))
            }
            _ => Item::NONE,
        };
        if found == Item::NONE { declared } else { found }
    }

    fn library_argument(&self, declared: Item) -> Item {
        let (types, sources) = (&self.checker.types, &self.checker.sources);
        let source = &sources.all[sources.default];
        if source.schema.is_none()
            || !types.kinds(declared).overlaps(Kinds::ELEMENT)
            || types.names(declared).single().is_some()
        {
            return self.argument(declared);
        }
        let elements = types.items(types.step(source.document, Axis::Descendant, Item::ELEMENT));
        let parents = types.union_items([source.document, elements]);
        // Knowing their parent is enough for attributes and text, of which a schema has many.
        let leaves = types.subtract_items(Item::NODE, types.of_kinds(Kinds::PARENT));
        let leaves = types.intersect_items(leaves, types.along(Axis::Parent, parents));
        let others = types.subtract_items(Item::ANY, Item::NODE);
        types.live(types.intersect_items(declared, types.union_items([parents, leaves, others])))
    }
}

/// The prefixes of the schemas, for names that the query has no prefix for.
pub(crate) fn prefixes(sources: &Sources) -> impl Iterator<Item = (Symbol, Symbol)> {
    sources.schemas().flat_map(|schema| schema.prefixes().iter().copied())
}
