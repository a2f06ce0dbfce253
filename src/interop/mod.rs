//! Conversions to and from the types of other crates, each behind a feature.

#[cfg(feature = "serde")]
mod deserialize;
#[cfg(feature = "serde")]
mod serialize;
#[cfg(all(test, any(feature = "serde", feature = "xot")))]
mod tests;
#[cfg(feature = "xot")]
mod xot;
