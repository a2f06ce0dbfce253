//! Reading `unique`, `key` and `keyref`, and the small XPath subset that they use.

use rustc_hash::FxHashMap;
use xqc_xdm::datatype::Scope;
use xqc_xdm::{Name, Symbol};

use super::Reader;
use super::documents::Declaration;
use crate::error::{Result, bail};
use crate::grammar::{Constraint, ConstraintId, ConstraintKind, ElementId, NameClass, Path};

#[derive(Default)]
pub(super) struct Constraints<'a> {
    ids: FxHashMap<Name, ConstraintId>,
    references: Vec<(ConstraintId, Declaration<'a>)>,
}

impl<'a> Reader<'a> {
    pub(super) fn read_constraints(
        &mut self,
        element: ElementId,
        declaration: Declaration<'a>,
    ) -> Result<()> {
        for part in
            declaration.parts().filter(|it| matches!(it.local(), "unique" | "key" | "keyref"))
        {
            let (name, id) =
                (part.global_name()?, ConstraintId(self.grammar.constraints.len() as u32));
            if self.constraints.ids.insert(name, id).is_some() {
                bail!(part.site, "the constraint `{}` is defined twice", name.local());
            }
            let fields = part.parts().filter(|it| it.local() == "field").map(paths);
            let (selector, fields) =
                (part.part(&["selector"]), fields.collect::<Result<Vec<_>>>()?);
            let Some(selector) = selector.filter(|_| !fields.is_empty()) else {
                bail!(part.site, "`{}` needs a `selector` and a `field`", part.local());
            };
            if part.local() == "keyref" {
                self.constraints.references.push((id, part));
            }
            let kind =
                if part.local() == "key" { ConstraintKind::Key } else { ConstraintKind::Unique };
            let name = name.local().to_string();
            self.grammar.constraints.push(Constraint {
                name,
                kind,
                selector: paths(selector)?,
                fields,
            });
            self.grammar.element_mut(element).constraints.push(id);
        }
        Ok(())
    }

    /// Points each `keyref` at its key, now that all are known.
    pub(super) fn link_constraints(&mut self) -> Result<()> {
        let Constraints { ids, references } = &self.constraints;
        for &(id, keyref) in references {
            let name = keyref.reference(keyref.required("refer")?)?;
            let key =
                ids.get(&name).filter(|&key| references.iter().all(|(other, _)| other != key));
            let Some(&key) = key else {
                bail!(keyref.site, "there is no `key` or `unique` named `{}`", name.local())
            };
            if self.grammar[key].fields.len() != self.grammar[id].fields.len() {
                bail!(keyref.site, "a `keyref` needs as many fields as its key");
            }
            self.grammar.constraints[id.0 as usize].kind = ConstraintKind::Reference(key);
        }
        Ok(())
    }
}

fn paths(holder: Declaration<'_>) -> Result<Vec<Path>> {
    let written = holder.required("xpath")?;
    let text: String = written.split_whitespace().collect();
    let paths = text.split('|').map(|text| path(holder, text)).collect::<Option<_>>();
    paths.ok_or_else(|| {
        let message = format!(
            "{written:?} is not a path that a `{}` can have, or has an undeclared prefix",
            holder.local()
        );
        holder.site.fault(message)
    })
}

fn path(holder: Declaration<'_>, text: &str) -> Option<Path> {
    let below = text.strip_prefix(".//");
    let mut path = Path { descends: below.is_some(), steps: Vec::new(), attribute: None };
    for step in below.unwrap_or(text).split('/') {
        match step.strip_prefix('@').or(step.strip_prefix("attribute::")) {
            _ if path.attribute.is_some() => return None,
            Some(test) if holder.local() == "field" => path.attribute = Some(names(holder, test)?),
            _ if step == "." => {}
            _ => path.steps.push(names(holder, step.strip_prefix("child::").unwrap_or(step))?),
        }
    }
    Some(path)
}

fn names(holder: Declaration<'_>, test: &str) -> Option<NameClass> {
    match test.strip_suffix(":*") {
        _ if test == "*" => Some(NameClass::any()),
        Some(prefix) => holder.node.namespace(prefix).map(NameClass::namespace),
        None => holder.resolve(test, Symbol::EMPTY).ok().map(NameClass::name),
    }
}
