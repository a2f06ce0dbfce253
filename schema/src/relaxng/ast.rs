//! RELAX NG as either syntax writes it. Prefixes, `ns`, `datatypeLibrary` and `div` are resolved,
//! and annotations are gone.

use std::rc::Rc;

use xqc_xdm::{Name, Symbol};

use crate::grammar::Site;

#[derive(Debug, PartialEq)]
pub(super) struct Pattern {
    pub place: Place,
    pub kind: Kind,
}

/// Where something was written. All places are equal, so that trees compare by what they say.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place(pub Site);

impl PartialEq for Place {
    fn eq(&self, _: &Place) -> bool {
        true
    }
}

#[derive(Debug, PartialEq)]
pub(super) enum Kind {
    Empty,
    Text,
    NotAllowed,
    Element(Names, Box<Pattern>),
    Attribute(Names, Box<Pattern>),
    Combine(Combinator, Vec<Pattern>),
    Wrap(Wrapper, Box<Pattern>),
    Ref(String),
    ParentRef(String),
    /// `namespace` is that of the text's prefix, if the type is a kind of QName.
    Value {
        datatype: TypeName,
        text: String,
        namespace: Option<Symbol>,
    },
    Data {
        datatype: TypeName,
        parameters: Vec<(String, String)>,
        except: Option<Box<Pattern>>,
    },
    External(Link),
    Grammar(Vec<Component>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Combinator {
    Group,
    Interleave,
    Choice,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wrapper {
    Optional,
    ZeroOrMore,
    OneOrMore,
    List,
    Mixed,
}

#[derive(Debug, PartialEq)]
pub(super) struct TypeName {
    pub library: Symbol,
    pub local: String,
}

/// Another file, and the default namespace that it inherits.
#[derive(Debug, PartialEq)]
pub(super) struct Link {
    pub href: String,
    pub base: Rc<str>,
    pub namespace: Symbol,
}

#[derive(Debug, PartialEq)]
pub(super) enum Component {
    /// `start` has no name.
    Define {
        place: Place,
        name: Option<String>,
        combine: Option<Combinator>,
        body: Pattern,
    },
    Include {
        place: Place,
        link: Link,
        overrides: Vec<Component>,
    },
}

#[derive(Debug, PartialEq)]
pub(super) enum Names {
    Name(Name),
    /// `anyName`, or `nsName`, with its exception.
    Wildcard(Option<Symbol>, Option<Box<Names>>),
    Choice(Vec<Names>),
}

impl Pattern {
    pub fn new(site: Site, kind: Kind) -> Pattern {
        Pattern { place: Place(site), kind }
    }

    pub fn combine(site: Site, combinator: Combinator, mut parts: Vec<Pattern>) -> Pattern {
        match parts.len() {
            1 => parts.remove(0),
            _ => Pattern::new(site, Kind::Combine(combinator, parts)),
        }
    }
}

impl Names {
    pub fn choice(mut alternatives: Vec<Names>) -> Names {
        if alternatives.len() == 1 { alternatives.remove(0) } else { Names::Choice(alternatives) }
    }

    /// The wildcard less `except`, which may not take away a whole wildcard of the same kind.
    pub fn wildcard(
        namespace: Option<Symbol>,
        except: Option<Names>,
    ) -> Result<Names, &'static str> {
        let too_wide = |names: &Names| matches!(names, Names::Wildcard(inner, _) if inner.is_none() || namespace.is_some());
        match except {
            Some(except) if except.any(&too_wide) => {
                Err("this wildcard's exception is as wide as the wildcard")
            }
            _ => Ok(Names::Wildcard(namespace, except.map(Box::new))),
        }
    }

    /// Whether `test` holds of it or of any part.
    pub fn any(&self, test: &dyn Fn(&Names) -> bool) -> bool {
        test(self)
            || match self {
                Names::Name(_) => false,
                Names::Wildcard(_, except) => {
                    except.as_ref().is_some_and(|except| except.any(test))
                }
                Names::Choice(alternatives) => alternatives.iter().any(|names| names.any(test)),
            }
    }
}

impl Kind {
    /// A `value`, with `resolve` giving the namespace of a prefix or of none.
    pub fn value(
        datatype: TypeName,
        text: String,
        resolve: impl Fn(&str) -> Option<Symbol>,
    ) -> Result<Kind, String> {
        let mut namespace = None;
        if matches!(datatype.local.as_str(), "QName" | "NOTATION") {
            let prefix = text.trim().split_once(':').map_or("", |(prefix, _)| prefix);
            namespace = Some(
                resolve(prefix).ok_or_else(|| format!("the prefix `{prefix}` is not declared"))?,
            );
        }
        Ok(Kind::Value { datatype, text, namespace })
    }
}
