//! One bounded run of the query on made-up inputs, which reads and writes nothing else.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqc_core::{Builtin, Callee, Expr, ItemType, Program};
use xqc_exec::{Callable, Context, Environment, Error, Limits, Plan, PlanOptions, Sequence, World};
use xqc_navtypes::check::{Failure, Problem, Role};
use xqc_navtypes::types::{Item, Value};
use xqc_schema::Validator;
use xqc_xdm::xml::{self, Loader, NamePattern, Projection};
use xqc_xdm::{Atomic, ErrorCode, Name, Node, NodeKind, Tree};

use crate::output::Invalid;
use crate::sources::{Reader, UNTYPED};
use crate::{Checker, Input, Witness};

/// The most steps of one run, and its deepest nesting of calls.
const FUEL: u64 = 300_000;
const CALL_DEPTH: u32 = 2_000;

/// The inputs of one run: a valid document for one source, and the smallest for each of the others.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Case {
    pub xml: String,
    source: usize,
    /// Picks the values of external variables. With 0, those that have a default keep it.
    seed: u64,
    /// How many times a collection holds the document.
    copies: usize,
}

pub(super) enum Verdict {
    Error(Error),
    Invalid(Invalid),
    OutOfFuel,
    Fine,
}

pub(super) struct Trials<'a> {
    checker: &'a Checker,
    program: &'a Program,
    /// The query as it is written, which raises each error at its own place.
    plan: Plan,
    /// The query as users run it, which may never evaluate the expression that fails.
    planned: Plan,
    /// The sources that the query reads.
    read: Vec<usize>,
    /// The files that are not of the default schema, for which nothing can be made up.
    foreign: Vec<String>,
    validators: FxHashMap<usize, Validator>,
    smallest: FxHashMap<usize, Option<String>>,
    reads_collection: bool,
}

impl<'a> Trials<'a> {
    pub fn new(checker: &'a Checker, program: &'a Arc<Program>, reader: &Reader) -> Trials<'a> {
        let foreign: Vec<String> = reader.foreign.borrow().iter().map(|it| it.1.clone()).collect();
        let mut read: Vec<usize> = reader.read.borrow().iter().copied().collect();
        read.retain(|&source| source != UNTYPED || foreign.is_empty());
        read.sort_by_key(|&source| source == UNTYPED);
        let collection = Callee::Builtin(Builtin::Collection);
        let reads_collection = program
            .expr_ids()
            .any(|id| matches!(program[id], Expr::Call { callee, .. } if callee == collection));
        let plan = Plan::new(program.clone(), PlanOptions::PLAIN);
        let planned =
            Plan::new(program.clone(), PlanOptions { parallel: false, ..PlanOptions::default() });
        let (validators, smallest) = Default::default();
        Trials {
            checker,
            program,
            plan,
            planned,
            read,
            foreign,
            validators,
            smallest,
            reads_collection,
        }
    }

    /// The types of the documents that the query reads.
    pub fn documents(&self) -> Vec<Item> {
        self.read.iter().map(|&source| self.checker.sources.all[source].document).collect()
    }

    /// Whether an external variable has no type, no default and no schema.
    pub fn invents_values(&self) -> bool {
        self.program.globals.iter().any(|global| {
            global.external
                && global.value.is_none()
                && self.checker.sources.of_variable(global.name.name).is_none()
        })
    }

    pub fn smallest(&mut self) -> Option<Case> {
        let source = self.read.first().copied().unwrap_or(self.checker.sources.default);
        Some(Case { xml: self.smallest_of(source)?, source, seed: 0, copies: 1 })
    }

    fn smallest_of(&mut self, number: usize) -> Option<String> {
        let (types, source) = (&self.checker.types, &self.checker.sources.all[number]);
        let make = || {
            let xml =
                types.example(types.item(source.document), 0, &[])?.first()?.document_xml()?;
            source.schema.as_ref().map_or(Some(xml.clone()), |schema| schema.repair_witness(&xml))
        };
        self.smallest.entry(number).or_insert_with(make).clone()
    }

    /// The case for the tree around `node`, if that is a valid document of a source that is read.
    pub fn case(&mut self, node: &Node, seed: u64) -> Option<Case> {
        let xml = xqc_xdm::serialize::to_xml(node.tree(), Tree::ROOT);
        self.read.clone().into_iter().find_map(|source| {
            let xml = match &self.checker.sources.all[source].schema {
                Some(schema) => schema.repair_witness(&xml)?,
                None => xml::parse(&xml)
                    .ok()
                    .filter(|_| node.root().kind() == NodeKind::Document)
                    .map(|_| xml.clone())?,
            };
            Some(Case { xml, source, seed: seed % 2 * seed, copies: 1 })
        })
    }

    /// `case` with another document, if that is valid.
    pub fn revise(&mut self, case: &Case, mut xml: String) -> Option<Case> {
        let tree = xml::parse(&xml).ok()?;
        if let Some(schema) = &self.checker.sources.all[case.source].schema {
            let validator =
                self.validators.entry(case.source).or_insert_with(|| schema.validator());
            let violations = validator.validate(&tree, Tree::ROOT);
            if violations.iter().any(|it| it.severity == xqc_schema::Severity::Error) {
                return None;
            }
            if !violations.is_empty() {
                xml = schema.repair_witness(&xml)?;
            }
        }
        Some(Case { xml, ..*case })
    }

    /// `case` with its other inputs changed.
    pub fn variants(&self, case: &Case) -> Vec<Case> {
        let seeds = (0..6).filter(|_| self.program.globals.iter().any(|global| global.external));
        let copies = [2, 0].into_iter().filter(|_| self.reads_collection);
        let seeds = seeds.map(|seed| Case { seed, ..case.clone() });
        seeds.chain(copies.map(|copies| Case { copies, ..case.clone() })).collect()
    }

    fn xml_of(&mut self, case: &Case, source: usize) -> Option<String> {
        let sources = &self.checker.sources.all;
        if sources[source].document == sources[case.source].document {
            Some(case.xml.clone())
        } else {
            self.smallest_of(source)
        }
    }

    /// The values of the external variables that no schema types.
    fn values(&self, case: &Case) -> Vec<(&'a xqc_core::Global, Vec<Value>)> {
        let (types, sources) = (&self.checker.types, &self.checker.sources);
        let external = self
            .program
            .globals
            .iter()
            .filter(|it| it.external && sources.of_variable(it.name.name).is_none());
        let each = external.filter_map(|global| match &global.ty {
            _ if global.value.is_some() && (case.seed == 0 || global.ty.is_none()) => None,
            Some(ty) if ty.item != ItemType::Item => {
                Some((global, types.example(types.sequence_type(ty), case.seed, &[])?))
            }
            _ => Some((global, vec![Value::Atomic(Atomic::untyped("1"))])),
        });
        each.collect()
    }

    pub fn run(&mut self, case: &Case, checks_output: bool) -> Verdict {
        let (checker, sources) = (self.checker, &self.checker.sources);
        let texts: Vec<Option<String>> = (0..sources.all.len())
            .map(|source| self.read.contains(&source).then(|| self.xml_of(case, source)).flatten())
            .collect();
        let document = |source: usize| Some(xml::parse(texts[source].as_ref()?).ok()?.into_root());
        let mut variables: Vec<(Name, Sequence)> = self
            .values(case)
            .into_iter()
            .filter_map(|(global, values)| Some((global.name.name, sequence(values)?)))
            .collect();
        for global in &self.program.globals {
            let node = sources.of_variable(global.name.name).and_then(document);
            variables
                .extend(node.map(|node| (global.name.name, xqc_exec::Item::from(node).into())));
        }
        let globs = sources.globs();
        let world = Files {
            texts: texts.clone(),
            globs,
            default: sources.default,
            foreign: self.foreign.clone(),
            copies: case.copies,
        };
        let mut environment = Environment {
            variables,
            host_functions: self
                .program
                .host_functions
                .iter()
                .map(|_| Arc::new(Absent) as Arc<dyn Callable>)
                .collect(),
            world: Some(Arc::new(world)),
            limits: Limits {
                fuel: Some(FUEL),
                call_depth: CALL_DEPTH,
                threads: 1,
                ..Limits::default()
            },
            ..Environment::default()
        };
        let declared = &self.program.context_item;
        let contexts: Vec<Option<Node>> = match (checker.settings.input, &texts[sources.default]) {
            (Input::Records(name), Some(xml)) => records(xml, name).into_iter().map(Some).collect(),
            _ if declared.value.is_some() && !declared.types.is_empty() => vec![None],
            _ => vec![document(sources.default)],
        };
        for context in contexts {
            environment.context_item = context.map(Into::into);
            match self.plan.evaluate(&environment) {
                Err(error) if error.abort().is_some() => return Verdict::OutOfFuel,
                Err(error) => {
                    let is_raised = self
                        .planned
                        .evaluate(&environment)
                        .is_err_and(|it| it.code() == error.code());
                    return if is_raised { Verdict::Error(error) } else { Verdict::Fine };
                }
                Ok(result) => {
                    if let Some(invalid) = checker
                        .output
                        .as_ref()
                        .filter(|_| checks_output)
                        .and_then(|it| it.judge(&result))
                    {
                        return Verdict::Invalid(invalid);
                    }
                }
            }
        }
        Verdict::Fine
    }

    pub fn witness(&mut self, case: &Case, display: String) -> Witness {
        let (types, sources) = (&self.checker.types, &self.checker.sources);
        let values = self.values(case).into_iter();
        let mut inputs: Vec<(String, String)> = values
            .map(|(global, values)| {
                (format!("${}", global.name), types.display_value(&values, &Default::default()))
            })
            .collect();
        let read = self.read.clone();
        for &source in read.iter().filter(|&&it| read.len() > 1 || it != sources.default) {
            let value = self.xml_of(case, source).filter(|xml| *xml != case.xml);
            inputs.push((sources.describe(source), value.unwrap_or_else(|| "the witness".into())));
        }
        if case.copies != 1 {
            inputs.push((
                "collection()".into(),
                if case.copies == 0 { "()" } else { "the witness, twice" }.into(),
            ));
        }
        let display = if self.read.is_empty() { String::new() } else { display };
        Witness { document: case.xml.clone(), display, inputs, output: None }
    }
}

/// How badly `failure` fits the engine's own words, to tell apart two failures with one code and place.
pub(super) fn misfit(failure: &Failure, message: &str) -> usize {
    let is_other_argument = matches!(failure.role, Role::Argument(_, index) if message.contains("argument ") && !message.contains(&format!("argument {}", index + 1)));
    let (says_empty, says_several) = (
        message.contains("empty"),
        message.contains("sequence of")
            || message.contains(" items")
            || message.contains("several"),
    );
    let fits = match failure.problem {
        Problem::Empty => says_empty,
        Problem::Several => says_several,
        _ => !says_empty && !says_several,
    };
    2 * usize::from(is_other_argument) + usize::from(!fits)
}

fn sequence(values: Vec<Value>) -> Option<Sequence> {
    let items = values.into_iter().map(|value| match value {
        Value::Atomic(value) => Some(value.into()),
        Value::Node(node) => Some(node.into()),
        _ => None,
    });
    Some(items.collect::<Option<Vec<xqc_exec::Item>>>()?.into_iter().collect())
}

fn records(xml: &str, name: xqc_core::NameTest) -> Vec<Node> {
    use xqc_core::NameTest::*;
    let pattern = match name {
        Any => NamePattern::ANY,
        Name(name) => name.into(),
        Namespace(namespace) => NamePattern { namespace: Some(namespace), local: None },
        Local(local) => NamePattern { namespace: None, local: Some(local) },
    };
    Loader::default()
        .records(xml.as_bytes(), None, Arc::new(Projection::records_named(pattern)))
        .map_while(Result::ok)
        .collect()
}

/// Answers each `doc()` and `collection()` with the made-up document of its source.
struct Files {
    texts: Vec<Option<String>>,
    globs: crate::sources::Globs,
    default: usize,
    foreign: Vec<String>,
    copies: usize,
}

impl Files {
    fn open(&self, uri: Option<&str>) -> xqc_exec::Result<Node> {
        let source = uri.and_then(|uri| self.globs.find(uri)).unwrap_or(self.default);
        let text = self.texts[source]
            .as_ref()
            .filter(|_| !self.foreign.iter().any(|it| Some(it.as_str()) == uri));
        let tree = text.and_then(|text| xml::parse(text).ok());
        tree.map(Tree::into_root).ok_or_else(|| {
            Error::new(ErrorCode::FODC0002, "there is no such document").uncatchable()
        })
    }
}

impl World for Files {
    fn document(&self, uri: &str) -> xqc_exec::Result<Node> {
        self.open(Some(uri))
    }

    fn collection(&self, uri: Option<&str>) -> xqc_exec::Result<Sequence> {
        (0..self.copies).map(|_| self.open(uri).map(xqc_exec::Item::from)).collect()
    }
}

/// Stands for a function of the host, which a trial must not call.
struct Absent;

impl Callable for Absent {
    fn call(&self, _: &mut Context, _: &mut [Sequence]) -> xqc_exec::Result<Sequence> {
        Err(Error::new(ErrorCode::FOER0000, "the host is not there").uncatchable())
    }
}
