//! The built-in atomic types and their derivation tree.
//!
//! Types are numbered densely in depth-first order, so a set of types fits a `u64`.

use std::fmt;

use crate::name::{Name, QName, ns};

macro_rules! atomic_types {
    ($($variant:ident $local:literal < $parent:ident,)*) => {
        /// A built-in atomic type of XML Schema 1.1.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u8)]
        pub enum AtomicType { $($variant,)* }

        impl AtomicType {
            /// Every type, by index. A parent precedes its children.
            pub const ALL: &[AtomicType] = &[$(AtomicType::$variant,)*];

            /// The name without `xs:`.
            pub const fn local_name(self) -> &'static str {
                match self { $(AtomicType::$variant => $local,)* }
            }

            /// The type named `xs:local`.
            pub fn from_local_name(local: &str) -> Option<AtomicType> {
                match local { $($local => Some(AtomicType::$variant),)* _ => None }
            }

            const fn parent_or_root(self) -> AtomicType {
                match self { $(AtomicType::$variant => AtomicType::$parent,)* }
            }
        }
    };
}

atomic_types! {
    AnyAtomic "anyAtomicType" < AnyAtomic,
    UntypedAtomic "untypedAtomic" < AnyAtomic,
    String "string" < AnyAtomic,
    NormalizedString "normalizedString" < String,
    Token "token" < NormalizedString,
    Language "language" < Token,
    NmToken "NMTOKEN" < Token,
    Name "Name" < Token,
    NcName "NCName" < Name,
    Id "ID" < NcName,
    IdRef "IDREF" < NcName,
    Entity "ENTITY" < NcName,
    AnyUri "anyURI" < AnyAtomic,
    Boolean "boolean" < AnyAtomic,
    Decimal "decimal" < AnyAtomic,
    Integer "integer" < Decimal,
    NonPositiveInteger "nonPositiveInteger" < Integer,
    NegativeInteger "negativeInteger" < NonPositiveInteger,
    Long "long" < Integer,
    Int "int" < Long,
    Short "short" < Int,
    Byte "byte" < Short,
    NonNegativeInteger "nonNegativeInteger" < Integer,
    UnsignedLong "unsignedLong" < NonNegativeInteger,
    UnsignedInt "unsignedInt" < UnsignedLong,
    UnsignedShort "unsignedShort" < UnsignedInt,
    UnsignedByte "unsignedByte" < UnsignedShort,
    PositiveInteger "positiveInteger" < NonNegativeInteger,
    Float "float" < AnyAtomic,
    Double "double" < AnyAtomic,
    Duration "duration" < AnyAtomic,
    YearMonthDuration "yearMonthDuration" < Duration,
    DayTimeDuration "dayTimeDuration" < Duration,
    DateTime "dateTime" < AnyAtomic,
    DateTimeStamp "dateTimeStamp" < DateTime,
    Date "date" < AnyAtomic,
    Time "time" < AnyAtomic,
    GYearMonth "gYearMonth" < AnyAtomic,
    GYear "gYear" < AnyAtomic,
    GMonthDay "gMonthDay" < AnyAtomic,
    GDay "gDay" < AnyAtomic,
    GMonth "gMonth" < AnyAtomic,
    HexBinary "hexBinary" < AnyAtomic,
    Base64Binary "base64Binary" < AnyAtomic,
    QName "QName" < AnyAtomic,
    Notation "NOTATION" < AnyAtomic,
}

/// For each type, the bits of itself and of all types derived from it.
const SUBTYPE_BITS: [u64; AtomicType::COUNT] = {
    let mut bits = [0; AtomicType::COUNT];
    let mut index = AtomicType::COUNT;
    while index > 0 {
        index -= 1;
        bits[index] |= 1 << index;
        bits[AtomicType::ALL[index].parent_or_root() as usize] |= bits[index];
    }
    bits
};

impl AtomicType {
    pub const COUNT: usize = AtomicType::ALL.len();

    /// The position in [`AtomicType::ALL`], below 64.
    pub const fn index(self) -> usize {
        self as usize
    }

    /// This type alone, as a set.
    pub const fn bit(self) -> u64 {
        1 << self as u32
    }

    /// This type and all derived from it, as a set.
    pub const fn subtype_bits(self) -> u64 {
        SUBTYPE_BITS[self as usize]
    }

    /// The type with this expanded name.
    pub fn from_name(name: Name) -> Option<AtomicType> {
        if name.namespace() != ns::XS {
            return None;
        }
        AtomicType::from_local_name(name.local().as_str())
    }

    pub fn qname(self) -> QName {
        QName::new("xs", ns::XS, self.local_name())
    }

    /// The base type. Only `xs:anyAtomicType` has none.
    pub const fn parent(self) -> Option<AtomicType> {
        match self {
            AtomicType::AnyAtomic => None,
            _ => Some(self.parent_or_root()),
        }
    }

    /// Whether this is `ancestor` or is derived from it.
    #[inline]
    pub const fn derives_from(self, ancestor: AtomicType) -> bool {
        ancestor.subtype_bits() & self.bit() != 0
    }

    /// The ancestor just below `xs:anyAtomicType`: that of `xs:int` is `xs:decimal`.
    pub const fn primitive(self) -> AtomicType {
        match self.parent_or_root() {
            AtomicType::AnyAtomic => self,
            parent => parent.primitive(),
        }
    }

    /// Whether no value has exactly this type, so that nothing can be cast to it.
    pub const fn is_abstract(self) -> bool {
        matches!(self, AtomicType::AnyAtomic | AtomicType::Notation)
    }

    /// Whether this is a member of `xs:numeric`.
    pub const fn is_numeric(self) -> bool {
        self.derives_from(AtomicType::Decimal)
            || matches!(self, AtomicType::Float | AtomicType::Double)
    }
}

/// `xs:local`.
impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.local_name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivation_bits_agree_with_walking_parents() {
        for &ty in AtomicType::ALL {
            assert_eq!(AtomicType::from_name(ty.qname().name), Some(ty));
            for &ancestor in AtomicType::ALL {
                let walked = std::iter::successors(Some(ty), |t| t.parent()).any(|t| t == ancestor);
                assert_eq!(ty.derives_from(ancestor), walked, "{ty} from {ancestor}");
            }
        }
    }
}
