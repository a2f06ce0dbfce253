//! The words for a step that selects nothing, and the search for what was meant.

use xqc_core::{Axis, Expr, ExprId, Fix, NameTest, NodeTest, Step, nearest};
use xqc_navtypes::check::{Analysis, Dead};
use xqc_navtypes::types::{Bounds, Item, Kinds};
use xqc_xdm::Name;

use crate::words::{Words, list};
use crate::{Finding, Kind};

/// A step with all that it starts from.
struct Taken<'a> {
    id: ExprId,
    step: &'a Step,
    /// The axis in the calculus, where `//a` is `descendant::a`.
    axis: Axis,
    origins: Item,
    /// The name in the test, and whether it is an element's.
    name: Option<(Name, bool)>,
}

impl Words<'_> {
    pub fn step_findings(&self, analysis: &Analysis, dead: &[Dead]) -> Vec<Finding> {
        let schemas = || self.checker.sources.schemas();
        let mut declared: Option<[Vec<Name>; 2]> = None;
        let mut steps: Vec<_> = analysis.steps.iter().collect();
        steps.sort_by_key(|it| it.0);
        let mut findings = Vec::new();
        for (&id, (axis, origins)) in steps {
            let Expr::Step(step) = &self.program[id] else { continue };
            let name = match step.test {
                NodeTest::Element(NameTest::Name(name), _) => Some((name, true)),
                NodeTest::Attribute(NameTest::Name(name), _) => Some((name, false)),
                _ => None,
            };
            let taken = || Taken {
                id,
                step,
                axis: *axis,
                origins: self.types.union_items(origins.iter().copied()),
                name,
            };
            if dead.iter().any(|dead| matches!(dead, Dead::Step(it) if *it == id)) {
                findings.push(self.dead_step(&taken()));
            } else if let Some((name, is_element)) = name.filter(|_| schemas().next().is_some()) {
                let declared = declared.get_or_insert_with(|| {
                    [
                        schemas().flat_map(|it| it.attribute_names()).collect(),
                        schemas().flat_map(|it| it.element_names()).copied().collect(),
                    ]
                });
                if !declared[usize::from(is_element)].contains(&name) {
                    findings.extend(self.wildcard_step(&taken()));
                }
            }
        }
        findings
    }

    /// The declared names of elements or of attributes on `axis`.
    fn names_along(&self, origins: Item, axis: Axis, is_element: bool) -> Vec<Name> {
        let kind = if is_element { Item::ELEMENT } else { Item::ATTRIBUTE };
        self.types.declared_names(self.types.items(self.types.step(origins, axis, kind)))
    }

    /// A name that only a wildcard of the schema can match, where the schema declares a near one.
    fn wildcard_step(&self, taken: &Taken) -> Option<Finding> {
        let (name, is_element) = taken.name?;
        let names = self.names_along(taken.origins, taken.axis, is_element);
        // A document that no schema types can hold any name.
        let untyped = self.checker.sources.all[crate::sources::UNTYPED].document;
        if names.contains(&name) || self.types.is_subitem(untyped, self.types.root(taken.origins)) {
            return None;
        }
        let (hint, fix) = self.near_name(taken, &names)?;
        let message = format!(
            "only a wildcard of the schema can match {} here",
            self.quoted(taken.step.test_span)?
        );
        Some(Finding {
            hint: Some(hint),
            fix: Some(fix),
            ..Finding::new(Kind::DeadPath, taken.step.test_span, message)
        })
    }

    fn dead_step(&self, taken: &Taken) -> Finding {
        let (types, span) = (self.types, taken.step.test_span);
        let test = self.quoted(span).unwrap_or_else(|| "such node".into());
        let origins = self.describe(taken.id, taken.origins);
        let relation = match taken.axis {
            Axis::SelfAxis => None,
            Axis::DescendantOrSelf => Some("descendant".into()),
            Axis::AncestorOrSelf => Some("ancestor".into()),
            Axis::Following | Axis::Preceding => Some(format!("{} node", taken.axis)),
            axis => Some(axis.to_string().replace('-', " ")),
        };
        let message = match relation {
            Some(_) if test == "`..`" => format!("{origins} has no parent"),
            Some(relation) => format!("{origins} has no {relation} {test}"),
            None => format!("{origins} is never {test}"),
        };
        let mut finding = Finding::new(Kind::DeadPath, span, message);
        finding.label = Some("selects nothing on any valid input".into());
        let is_element = taken.axis != Axis::Attribute;
        let names = self.names_along(taken.origins, taken.axis, is_element);
        let is_live = |origins, axis| {
            types.bounds(types.step(origins, axis, types.node_test(taken.step.test)))
                != Bounds::ZERO
        };
        let declared = types.items(types.widen(types.item(taken.origins)));
        if !taken.axis.is_reverse()
            && is_live(declared, taken.axis)
            && matches!(taken.axis, Axis::Child | Axis::Attribute)
        {
            finding.message.push_str(" here");
            finding.hint = Some(
                "the schema allows one, but not together with what is tested before this step"
                    .into(),
            );
        } else if let Some((hint, fix)) =
            self.near_name(taken, &names).or_else(|| self.other_kind(taken))
        {
            (finding.hint, finding.fix) = (Some(hint), Some(fix));
        } else if taken.axis == Axis::Child
            && taken.name.is_some()
            && is_live(taken.origins, Axis::Descendant)
        {
            let found = types.items(types.step(
                taken.origins,
                Axis::Descendant,
                types.node_test(taken.step.test),
            ));
            let parents = self
                .names_along(found, Axis::Parent, true)
                .into_iter()
                .map(|it| self.name(taken.id, it, true));
            finding.hint = Some(format!(
                "it is deeper down, in {}; `//` looks at every depth",
                list(parents.collect(), "or")
            ));
        } else if !names.is_empty() {
            let names = list(
                names.into_iter().map(|it| self.name(taken.id, it, is_element)).collect(),
                "and",
            );
            finding.hint = Some(format!("{names} can be there"));
        }
        finding
    }

    /// The nodes that a step starts from, in a few words.
    fn describe(&self, step: ExprId, origins: Item) -> String {
        let types = self.types;
        let names = types.declared_names(origins);
        match types.kinds(origins) {
            Kinds::DOCUMENT => "the document".into(),
            Kinds::TEXT => "a text node".into(),
            kind @ (Kinds::ELEMENT | Kinds::ATTRIBUTE)
                if (1..=3).contains(&names.len()) && !types.has_wildcard(origins) =>
            {
                list(
                    names
                        .into_iter()
                        .map(|name| self.name(step, name, kind == Kinds::ELEMENT))
                        .collect(),
                    "or",
                )
            }
            _ => "the node that this step starts from".into(),
        }
    }

    /// The one of `names` that the step's name is a slip for.
    fn near_name(&self, taken: &Taken, names: &[Name]) -> Option<(String, Fix)> {
        let ((name, is_element), context) = (taken.name?, self.program.static_context(taken.id));
        let locals = || names.iter().filter(|&&it| it != name).map(|it| it.local().as_str());
        let local = locals()
            .find(|it| *it == name.local().as_str())
            .or_else(|| nearest(name.local().as_str(), locals()))?;
        let meant = names.iter().filter(|it| it.local().as_str() == local && **it != name);
        let meant = *meant.min_by_key(|it| {
            (it.namespace() != name.namespace(), context.prefix(it.namespace()).is_none())
        })?;
        let replacement = context.write_name(meant, is_element);
        let written = self.program.text(taken.step.test_span);
        let fix =
            Fix { span: taken.step.test_span, replacement: self.respell(written, &replacement) };
        if meant.namespace() == name.namespace() {
            return Some((format!("did you mean `{replacement}`?"), fix));
        }
        let place = |name: Name| match name.namespace().is_empty() {
            true => "no namespace".to_string(),
            false => format!("the namespace `{}`", name.namespace()),
        };
        let is_captured = is_element
            && !written.contains(':')
            && name.namespace() != self.program[context.module].context.default_element_namespace();
        let cause = match (is_captured, is_element) {
            (true, _) => format!(
                "the `xmlns` of the constructor around this path puts `{written}` in {}",
                place(name)
            ),
            (_, false) if name.namespace().is_empty() => {
                format!("an attribute with no prefix is in {}", place(name))
            }
            _ => format!("`{written}` is in {}", place(name)),
        };
        let advice = if !replacement.starts_with("Q{") || meant.namespace().is_empty() {
            format!("did you mean `{replacement}`?")
        } else if is_element && !is_captured && name.namespace().is_empty() {
            format!("add `declare default element namespace \"{}\";`", meant.namespace())
        } else {
            let known = crate::sources::prefixes(&self.checker.sources)
                .find(|it| it.1 == meant.namespace() && !it.0.is_empty());
            let prefix = known
                .map(|it| it.0.as_str())
                .filter(|it| context.namespace(it).is_none())
                .unwrap_or("n");
            format!(
                "add `declare namespace {prefix} = \"{}\";` and write `{prefix}:{local}`",
                meant.namespace()
            )
        };
        Some((format!("{cause}, but the schema's `{local}` is in {}: {advice}", place(meant)), fix))
    }

    /// `written`, a name or a kind test, with another name.
    fn respell(&self, written: &str, name: &str) -> String {
        match written.split_once('(') {
            Some((kind, _)) => format!("{kind}({name})"),
            None => name.into(),
        }
    }

    /// An attribute asked for as a child, or the reverse.
    fn other_kind(&self, taken: &Taken) -> Option<(String, Fix)> {
        let (name, is_element) = taken.name?;
        let (axis, kind) = match taken.step.axis {
            Axis::Child if is_element => (Axis::Attribute, "an attribute"),
            Axis::Attribute => (Axis::Child, "a child element"),
            _ => return None,
        };
        let origins = match taken.axis {
            Axis::Descendant => self.types.items(self.types.step(
                taken.origins,
                Axis::DescendantOrSelf,
                Item::ELEMENT,
            )),
            _ => taken.origins,
        };
        let meant = self
            .names_along(origins, axis, !is_element)
            .into_iter()
            .find(|it| it.local() == name.local())?;
        let written = self.program.static_context(taken.id).write_name(meant, !is_element);
        let replacement = if is_element { format!("@{written}") } else { written };
        let span = xqc_core::Span { end: taken.step.test_span.end, ..self.program.span(taken.id) };
        Some((format!("it is {kind}: write `{replacement}`"), Fix { span, replacement }))
    }
}
