//! Maps of options (Functions and Operators 3.1, section 1.5).

use xqc_core::{ItemType, Occurrence, SequenceType};
use xqc_xdm::{Atomic, AtomicType};

use crate::error::error;
use crate::{Item, Map, Result, Sequence, types};

#[derive(Clone, Copy)]
pub(super) struct Options<'a>(pub Option<&'a Map>);

impl Options<'_> {
    /// The option's value, converted to its type.
    pub fn get(
        self,
        name: &str,
        item: ItemType,
        occurrence: Occurrence,
    ) -> Result<Option<Sequence>> {
        let Some(value) = self.0.and_then(|map| map.get_str(name)) else { return Ok(None) };
        let ty = SequenceType::new(item, occurrence);
        types::convert(value.clone(), &ty, &|| format!("the option `{name}`")).map(Some)
    }

    pub fn item(self, name: &str, ty: ItemType) -> Result<Option<Item>> {
        Ok(self.get(name, ty, Occurrence::One)?.and_then(|value| value.first()))
    }

    /// False unless it is given.
    pub fn flag(self, name: &str) -> Result<bool> {
        let value = self.item(name, ItemType::Atomic(AtomicType::Boolean))?;
        Ok(matches!(value, Some(Item::Atomic(Atomic::Boolean(true)))))
    }

    /// What the option's value stands for. The first choice is the default.
    pub fn choice<T: Copy>(self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        let Some(value) = self.item(name, ItemType::Atomic(AtomicType::String))? else {
            return Ok(choices[0].1);
        };
        let value = value.string_value()?;
        choices.iter().find(|choice| choice.0 == value).map(|choice| choice.1).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            error!(
                FOJS0005,
                "the option `{name}` must be one of {}, not {value:?}",
                names.join(", ")
            )
        })
    }
}
