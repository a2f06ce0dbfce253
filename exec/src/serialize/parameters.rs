//! Serialization parameters from a query's prolog, and from the argument of `fn:serialize`.

use xqc_core::{ItemType, ModuleId, Occurrence, Program, SequenceType};
use xqc_xdm::serialize::{Method, ParameterKind, Parameters};
use xqc_xdm::{Atomic, AtomicType, Name, NodeKind, ns, uri};

use crate::error::{bail, error};
use crate::{Item, Map, Result, Sequence, World, types};

/// The query's `output:` declarations, if it has any. `world` reads a parameter document.
pub fn declared_parameters(program: &Program, world: &dyn World) -> Result<Option<Parameters>> {
    let module = &program[ModuleId::MAIN];
    let options = module.options.iter().filter(|option| option.name.namespace() == ns::OUTPUT);
    let (documents, options): (Vec<_>, Vec<_>) =
        options.partition(|option| option.name.local().as_str() == "parameter-document");
    if documents.is_empty() && options.is_empty() {
        return Ok(None);
    }
    let mut parameters = Parameters::default();
    for option in documents {
        let (base, location) = (module.context.base_uri.as_deref(), option.value.trim());
        let absolute = base.and_then(|base| uri::resolve(base, location).ok());
        let document =
            world.document(absolute.as_deref().unwrap_or(location)).map_err(|error| {
                error!(XQST0119, "cannot use the parameter document: {}", error.message())
                    .at(option.span)
            })?;
        let tree = document.tree();
        let read = parameters.read_element(tree, tree.document_element().unwrap_or(document.id()));
        read.map_err(|error| crate::Error::from(error).at(option.span))?;
    }
    for option in options {
        let resolve = |prefix: &str| module.context.namespace(prefix);
        let set = parameters.set(option.name.local().as_str(), &option.value, &resolve);
        set.map_err(|error| crate::Error::from(error).at(option.span))?;
    }
    if matches!(parameters.method, Method::Xml | Method::Xhtml) {
        parameters.omit_xml_declaration.get_or_insert(false);
    }
    Ok(Some(parameters))
}

/// The parameters in a map or an `output:serialization-parameters` element.
pub(crate) fn parameters_from_item(item: Option<&Item>) -> Result<Parameters> {
    let mut parameters = Parameters::default();
    match item {
        None => {}
        Some(Item::Map(map)) => {
            parameters.omit_xml_declaration = Some(true);
            for (key, value) in map.iter().filter(|(_, value)| !value.is_empty()) {
                let name = key.as_str().unwrap_or_default();
                if let Some(kind) = Parameters::kind(name) {
                    set_from_value(&mut parameters, name, kind, value)?;
                }
            }
        }
        Some(Item::Node(node))
            if node.kind() == NodeKind::Element
                && node.name() == Name::of(ns::OUTPUT, "serialization-parameters") =>
        {
            parameters.read_element(node.tree(), node.id())?;
        }
        Some(other) => bail!(
            XPTY0004,
            "serialization parameters are a map or an `output:serialization-parameters` element, not {}",
            other.describe()
        ),
    }
    Ok(parameters)
}

fn set_from_value(
    parameters: &mut Parameters,
    name: &str,
    kind: ParameterKind,
    value: &Sequence,
) -> Result<()> {
    let is_name = matches!(value.single(), Some(Item::Atomic(Atomic::QName(_))));
    let (item, occurrence) = match kind {
        ParameterKind::Boolean | ParameterKind::Standalone => {
            (ItemType::Atomic(AtomicType::Boolean), Occurrence::One)
        }
        ParameterKind::Decimal => (ItemType::Atomic(AtomicType::Decimal), Occurrence::One),
        ParameterKind::Method if is_name => (ItemType::Atomic(AtomicType::QName), Occurrence::One),
        ParameterKind::String | ParameterKind::Method => {
            (ItemType::Atomic(AtomicType::String), Occurrence::One)
        }
        ParameterKind::Names => (ItemType::Atomic(AtomicType::QName), Occurrence::ZeroOrMore),
        ParameterKind::CharacterMap => (ItemType::AnyMap, Occurrence::One),
    };
    let what = || format!("the serialization parameter `{name}`");
    let value = types::convert(value.clone(), &SequenceType::new(item, occurrence), &what)?;
    if let Some(Item::Map(map)) = value.single() {
        parameters.use_character_maps = character_map(map)?;
        return Ok(());
    }
    let lexical = |value: Atomic| match value {
        Atomic::QName(name) => format!("Q{{{}}}{}", name.namespace(), name.local()),
        _ => value.to_string(),
    };
    let words: Vec<_> = value.atomics().map(lexical).collect();
    Ok(parameters.set(name, &words.join(" "), &|_| None)?)
}

fn character_map(map: &Map) -> Result<Vec<(char, String)>> {
    let is_string = |value: &&Atomic| value.atomic_type().derives_from(AtomicType::String);
    let entry = |(key, value): (&Atomic, &Sequence)| {
        let value = value.single().and_then(Item::as_atomic).filter(is_string);
        let Some(value) = value.filter(|_| is_string(&key)) else {
            bail!(XPTY0004, "`use-character-maps` must map strings to strings");
        };
        let c =
            key.to_str().parse().map_err(|_| error!(SEPM0016, "{key:?} is not one character"))?;
        Ok((c, value.to_string()))
    };
    map.iter().map(entry).collect()
}
