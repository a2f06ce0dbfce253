//! The Unicode normalization forms.

use std::borrow::Cow;

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NormalizationForm {
    Nfc,
    Nfd,
    Nfkc,
    Nfkd,
}

impl NormalizationForm {
    pub fn parse(name: &str) -> Option<NormalizationForm> {
        Some(match name {
            "NFC" => NormalizationForm::Nfc,
            "NFD" => NormalizationForm::Nfd,
            "NFKC" => NormalizationForm::Nfkc,
            "NFKD" => NormalizationForm::Nfkd,
            _ => return None,
        })
    }

    pub fn apply(self, text: &str) -> Cow<'_, str> {
        match self {
            _ if text.is_ascii() => Cow::Borrowed(text),
            NormalizationForm::Nfc => ComposingNormalizerBorrowed::new_nfc().normalize(text),
            NormalizationForm::Nfd => DecomposingNormalizerBorrowed::new_nfd().normalize(text),
            NormalizationForm::Nfkc => ComposingNormalizerBorrowed::new_nfkc().normalize(text),
            NormalizationForm::Nfkd => DecomposingNormalizerBorrowed::new_nfkd().normalize(text),
        }
    }
}
