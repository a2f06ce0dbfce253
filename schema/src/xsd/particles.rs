//! Content models: groups, occurrence bounds and wildcards.

use xqc_xdm::{Symbol, chars};

use super::Reader;
use super::documents::{Declaration, Space};
use crate::error::{Result, bail};
use crate::grammar::{NameClass, PatternId, UNBOUNDED};
use crate::limits::deep;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Wildcard {
    pub names: NameClass,
    pub processing: Processing,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Processing {
    Strict,
    Lax,
    Skip,
}

impl Wildcard {
    pub fn of(any: Declaration<'_>) -> Result<Wildcard> {
        let target = any.document.namespace;
        let names = match any.token("namespace").unwrap_or("##any") {
            "##any" => NameClass::any(),
            "##other" => [target, Symbol::EMPTY]
                .iter()
                .fold(NameClass::any(), |names, &it| names.difference(&NameClass::namespace(it))),
            list => chars::tokens(list).try_fold(NameClass::default(), |names, token| {
                Ok(names.union(&NameClass::namespace(match token {
                    "##targetNamespace" => target,
                    "##local" => Symbol::EMPTY,
                    _ if token.starts_with("##") => {
                        bail!(any.site, "{token:?} cannot stand in this list of namespaces")
                    }
                    uri => Symbol::new(uri),
                })))
            })?,
        };
        let processing = match any.token("processContents") {
            None | Some("strict") => Processing::Strict,
            Some("lax") => Processing::Lax,
            Some("skip") => Processing::Skip,
            Some(other) => {
                bail!(any.site, "`processContents` must be strict, lax or skip, not {other:?}")
            }
        };
        Ok(Wildcard { names, processing })
    }
}

impl<'a> Reader<'a> {
    pub(super) fn particle(&mut self, particle: Declaration<'a>) -> Result<PatternId> {
        let (min, max) = (occurs(particle, "minOccurs")?, occurs(particle, "maxOccurs")?);
        if min > max {
            bail!(particle.site, "`minOccurs` is {min}, which is more than `maxOccurs`, {max}");
        }
        let term = deep(|| self.term(particle))?;
        Ok(self.grammar.patterns.repeat(term, min, max))
    }

    fn term(&mut self, term: Declaration<'a>) -> Result<PatternId> {
        match term.local() {
            "element" if term.token("ref").is_none() => return self.local_element(term),
            "element" => {
                return self.substitution_group(self.components.referred(Space::Element, term)?.0);
            }
            "group" => return self.named_group(self.components.referred(Space::Group, term)?.1),
            "any" => return Ok(self.wildcard_elements(&Wildcard::of(term)?, term.site)),
            _ => {}
        }
        let mut parts = Vec::new();
        for part in term.parts() {
            let pattern = self.particle(part)?;
            // A particle that cannot occur is no particle, and so not an empty alternative.
            if occurs(part, "maxOccurs")? > 0 {
                parts.push(pattern);
            }
        }
        Ok(match term.local() {
            "sequence" => self.grammar.patterns.sequence(&parts),
            "all" => self.grammar.patterns.shuffle(&parts),
            _ => self.grammar.patterns.choice(parts),
        })
    }

    pub(super) fn named_group(&mut self, group: Declaration<'a>) -> Result<PatternId> {
        if let Some(&known) = self.groups.get(&group.key()) {
            return Ok(known);
        }
        let Some(model) = group.parts().next() else {
            bail!(group.site, "a group needs a `sequence`, a `choice` or an `all`");
        };
        let pattern = self.acyclic(group, |reader| reader.term(model))?;
        self.groups.insert(group.key(), pattern);
        Ok(pattern)
    }
}

/// A bound beyond 32 bits is taken as none.
fn occurs(particle: Declaration<'_>, attribute: &str) -> Result<u32> {
    let text = particle.token(attribute).unwrap_or("1");
    let digits = text.strip_prefix('+').unwrap_or(text);
    match text {
        "unbounded" if attribute == "maxOccurs" => Ok(UNBOUNDED),
        _ if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) => {
            bail!(particle.site, "`{attribute}` must be a count, not {text:?}")
        }
        _ => Ok(digits.parse().unwrap_or(UNBOUNDED)),
    }
}
