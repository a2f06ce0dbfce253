//! Values between the casts and the generated types, which only mirror their structure.

use std::collections::BTreeMap;

use xqc_exec::stack::grow;
use xqc_xdm::{Atomic, AtomicType};

use super::{Any, Decimal};
use crate::{Error, ErrorKind, Result};

#[derive(Clone, Debug, PartialEq)]
pub enum Data {
    Text(String),
    Any(Any),
    /// The fields of a struct, the items of a vector, or none or one for an option.
    List(Vec<Data>),
    Variant(usize, Box<Data>),
}

pub trait Typed: Sized {
    fn from_data(data: Data) -> Result<Self>;
    fn to_data(&self) -> Data;
}

pub struct Fields(std::vec::IntoIter<Data>);

/// Implements [`Typed`] for a generated struct.
#[doc(hidden)]
#[macro_export]
macro_rules! __typed_struct {
    ($name:ident { $($field:ident),* }) => {
        impl $crate::typed::Typed for $name {
            fn from_data(data: $crate::typed::Data) -> $crate::Result<Self> {
                let mut fields = data.into_fields()?;
                ::std::result::Result::Ok(Self { $($field: fields.field()?),* })
            }

            fn to_data(&self) -> $crate::typed::Data {
                $crate::typed::Data::List(::std::vec![$($crate::typed::Typed::to_data(&self.$field)),*])
            }
        }
    };
}

/// Implements [`Typed`] for a generated enum.
#[doc(hidden)]
#[macro_export]
macro_rules! __typed_enum {
    ($name:ident { $($index:literal $variant:ident $(($value:ident))?),* }) => {
        impl $crate::typed::Typed for $name {
            #[allow(unused_variables)]
            fn from_data(data: $crate::typed::Data) -> $crate::Result<Self> {
                match data {
                    $($crate::typed::Data::Variant($index, data) => {
                        $(let $value = $crate::typed::Typed::from_data(*data)?;)?
                        ::std::result::Result::Ok(Self::$variant $(($value))?)
                    })*
                    _ => ::std::result::Result::Err($crate::typed::Data::mismatch()),
                }
            }

            fn to_data(&self) -> $crate::typed::Data {
                match self {
                    $(Self::$variant $(($value))? => {
                        let _value = &();
                        $(let _value = $value;)?
                        $crate::typed::Data::Variant($index, $crate::typed::Typed::to_data(_value).into())
                    })*
                }
            }
        }
    };
}

impl Data {
    pub fn mismatch() -> Error {
        Error::usage("the generated types do not match their table: generate them again")
    }

    pub fn into_fields(self) -> Result<Fields> {
        match self {
            Data::List(fields) => Ok(Fields(fields.into_iter())),
            _ => Err(Data::mismatch()),
        }
    }

    fn parse(self, ty: AtomicType) -> Result<Atomic> {
        Atomic::parse(&String::from_data(self)?, ty)
            .map_err(|error| Error::from_exec(&error.into()))
    }
}

impl Fields {
    pub fn field<T: Typed>(&mut self) -> Result<T> {
        grow(|| T::from_data(self.0.next().ok_or_else(Data::mismatch)?))
    }
}

impl Typed for () {
    fn from_data(_: Data) -> Result<()> {
        Ok(())
    }

    fn to_data(&self) -> Data {
        Data::List(Vec::new())
    }
}

impl Typed for String {
    fn from_data(data: Data) -> Result<String> {
        if let Data::Text(text) = data { Ok(text) } else { Err(Data::mismatch()) }
    }

    fn to_data(&self) -> Data {
        Data::Text(self.clone())
    }
}

impl Typed for Any {
    fn from_data(data: Data) -> Result<Any> {
        if let Data::Any(any) = data { Ok(any) } else { Err(Data::mismatch()) }
    }

    fn to_data(&self) -> Data {
        Data::Any(self.clone())
    }
}

macro_rules! scalars {
    ($($rust:ty: $ty:ident, $from:expr, $to:expr;)*) => {$(
        impl Typed for $rust {
            fn from_data(data: Data) -> Result<$rust> {
                let value = data.parse(AtomicType::$ty)?;
                $from(&value).ok_or_else(|| out_of_range(&value))
            }

            fn to_data(&self) -> Data {
                Data::Text($to(self.clone()).to_string())
            }
        }
    )*};
}

scalars! {
    bool: Boolean, |value: &Atomic| value.effective_boolean().ok(), Atomic::Boolean;
    i64: Integer, Atomic::as_i64, Atomic::Integer;
    f32: Float, Atomic::as_f32, Atomic::Float;
    f64: Double, Atomic::as_f64, Atomic::Double;
    Decimal: Decimal, |value: &Atomic| value.as_decimal().map(Decimal), |value: Decimal| value.0;
}

fn out_of_range(value: &Atomic) -> Error {
    let message = format!("{value} does not fit `i64`: generate the types with big integers");
    Error::new(ErrorKind::Dynamic, message).with_code("FOCA0003")
}

impl<T: Typed> Typed for Box<T> {
    fn from_data(data: Data) -> Result<Box<T>> {
        grow(|| T::from_data(data).map(Box::new))
    }

    fn to_data(&self) -> Data {
        grow(|| T::to_data(self))
    }
}

impl<T: Typed> Typed for Option<T> {
    fn from_data(data: Data) -> Result<Option<T>> {
        data.into_fields()?.0.next().map(T::from_data).transpose()
    }

    fn to_data(&self) -> Data {
        Data::List(self.iter().map(T::to_data).collect())
    }
}

impl<T: Typed> Typed for Vec<T> {
    fn from_data(data: Data) -> Result<Vec<T>> {
        grow(|| data.into_fields()?.0.map(T::from_data).collect())
    }

    fn to_data(&self) -> Data {
        grow(|| Data::List(self.iter().map(T::to_data).collect()))
    }
}

impl<T: Typed> Typed for BTreeMap<String, T> {
    fn from_data(data: Data) -> Result<BTreeMap<String, T>> {
        let entry = |entry: Data| {
            let mut pair = entry.into_fields()?;
            Ok((pair.field()?, pair.field()?))
        };
        data.into_fields()?.0.map(entry).collect()
    }

    fn to_data(&self) -> Data {
        let entry =
            |(key, value): (&String, &T)| Data::List(vec![key.to_data(), grow(|| value.to_data())]);
        Data::List(self.iter().map(entry).collect())
    }
}
