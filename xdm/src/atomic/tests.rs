//! Values are written `type:text`, and results as their debug form or an error code.

use std::hash::BuildHasher;

use super::*;

fn value(written: &str) -> Atomic {
    let (ty, text) = written.split_once(':').unwrap();
    Atomic::parse(text, AtomicType::from_local_name(ty).unwrap()).unwrap()
}

/// Evaluates `value as type`, or `value operator value`.
fn check(expression: &str, expected: &str) {
    use {ArithmeticOp::*, CompareOp::*};
    let [a, operator, b] = expression.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!() };
    let (a, comparer) = (value(a), Comparer::default());
    let arithmetic_op = [Add, Subtract, Multiply, Divide, IntegerDivide, Modulo]
        .into_iter()
        .find(|op| op.symbol() == operator);
    let comparisons = [Eq, Ne, Lt, Le, Gt, Ge];
    let result = if let Some(op) = arithmetic_op {
        arithmetic(op, &a, &value(b), Timezone::UTC)
    } else if let Some(op) = comparisons.into_iter().find(|op| op.keyword() == operator) {
        comparer.value(op, &a, &value(b)).map(Atomic::from)
    } else if let Some(op) = comparisons.into_iter().find(|op| op.symbol() == operator) {
        comparer.general(op, &a, &value(b), &|_| None).map(Atomic::from)
    } else {
        a.cast(AtomicType::from_local_name(b).unwrap())
    };
    let found = result.map_or_else(|error| error.code().to_string(), |value| value.to_string());
    assert_eq!(found, expected, "{expression}");
}

fn check_all(table: &str) {
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (expression, expected) = line.split_once(" -> ").unwrap();
        check(expression, expected);
    }
}

#[test]
fn casts() {
    check_all(
        "string:+007.50 as decimal -> 7.5
         string:1. as integer -> FORG0001
         string:-123456789012345678901234567890 as integer -> -123456789012345678901234567890
         string:128 as byte -> FORG0001
         string:inf as double -> FORG0001
         string:1e6 as double -> 1.0E6
         string:0.000001 as double -> 0.000001
         string:-1.25e-7 as float -> -1.25E-7
         string:-0 as double -> -0
         double:0.5 as decimal -> 0.5
         double:NaN as integer -> FOCA0002
         decimal:-2.9 as int -> -2
         boolean:true as negativeInteger -> FORG0001
         string:2023-02-29 as date -> FORG0001
         string:1999-12-31T24:00:00-05:00 as dateTime -> 2000-01-01T00:00:00-05:00
         string:24:00:00 as time -> 00:00:00
         string:--02-29+00:00 as gMonthDay -> --02-29Z
         string:99999999999-01-01 as date -> FODT0001
         dateTime:-0044-03-15T12:00:00.250 as gDay -> ---15
         dateTime:2020-01-01T00:00:00 as dateTimeStamp -> FORG0001
         date:2020-01-01 as time -> XPTY0004
         string:-P14M3DT25H0.50S as duration -> -P1Y2M4DT1H0.5S
         string:P1DT as duration -> FORG0001
         string:PT1.S as duration -> FORG0001
         string:P1M as dayTimeDuration -> FORG0001
         duration:P1D as yearMonthDuration -> P0M
         hexBinary:0aff as base64Binary -> Cv8=
         string:Cv9= as base64Binary -> FORG0001
         string:a:b as NCName -> FORG0001
         string:a:b as QName -> FONS0004",
    );
}

#[test]
fn operators() {
    check_all(
        "integer:9223372036854775807 + integer:1 -> 9223372036854775808
         integer:-9223372036854775808 idiv integer:-1 -> 9223372036854775808
         integer:2 div integer:3 -> 0.666666666666666667
         integer:1 div integer:0 -> FOAR0001
         decimal:0.1 + decimal:0.2 -> 0.3
         decimal:-5.5 mod integer:2 -> -1.5
         untypedAtomic:4 * decimal:0.5 -> 2
         double:INF idiv integer:2 -> FOAR0002
         float:0.1 + decimal:0.2 -> 0.3
         string:1 + integer:1 -> XPTY0004
         date:2024-01-31 + yearMonthDuration:P1M -> 2024-02-29
         date:2024-03-01 - date:2024-02-01+02:00 -> P29DT2H
         time:23:30:00 + dayTimeDuration:PT1H -> 00:30:00
         yearMonthDuration:P2Y11M * double:2.3 -> P6Y9M
         dayTimeDuration:PT1H div integer:0 -> FODT0002
         decimal:1.1 eq float:1.1 -> true
         double:NaN ne double:NaN -> true
         untypedAtomic:10 lt string:9 -> true
         untypedAtomic:10 < integer:9 -> false
         untypedAtomic:x = integer:9 -> FORG0001
         date:2020-01-02 > untypedAtomic:2020-01-01 -> true
         duration:P1Y lt duration:P2Y -> XPTY0004
         yearMonthDuration:P0M eq dayTimeDuration:PT0S -> true",
    );
}

fn samples() -> Vec<Atomic> {
    "integer:0 integer:1 byte:1 integer:100000000000000000000 decimal:1 decimal:1.1 double:1 double:1.1
     double:-0 double:NaN double:INF double:1e20 float:1.1 float:NaN string:1 string:a NCName:a untypedAtomic:1
     anyURI:a boolean:true duration:P1Y yearMonthDuration:P12M dayTimeDuration:PT1S date:2020-01-01
     date:2020-01-01Z dateTime:2020-01-01T01:00:00+01:00 dateTimeStamp:2020-01-01T00:00:00Z time:00:00:00
     gYear:2020 hexBinary:00 base64Binary:AA== QName:a"
        .split_whitespace()
        .map(value)
        .collect()
}

#[test]
fn keys_agree_with_comparison() {
    let (comparer, hasher) = (Comparer::default(), std::hash::RandomState::new());
    for a in samples() {
        for b in samples() {
            let (a_key, b_key) = (comparer.group_key(&a), comparer.group_key(&b));
            assert_eq!(a_key == b_key, comparer.equal(&a, &b), "{a:?} {b:?}");
            assert!(
                a_key != b_key || hasher.hash_one(a_key) == hasher.hash_one(b_key),
                "{a:?} {b:?}"
            );
            assert!(!a.same_key(&b) || hasher.hash_one(&a) == hasher.hash_one(&b), "{a:?} {b:?}");
            assert_eq!(
                comparer.order(&a, &b).ok(),
                comparer.order(&b, &a).ok().map(|order| order.reverse())
            );
        }
    }
}

#[test]
fn the_static_tables_agree_with_evaluation() {
    use ArithmeticOp::*;
    for a in samples() {
        for &to in AtomicType::ALL.iter().filter(|ty| !ty.is_abstract()) {
            match a.cast(to) {
                Ok(cast) => assert!(may_cast(a.atomic_type(), to) && cast.atomic_type() == to),
                Err(_) => assert!(!cast_always_succeeds(a.atomic_type(), to), "{a:?} as {to}"),
            }
        }
        for b in samples() {
            for op in [Add, Subtract, Multiply, Divide, IntegerDivide, Modulo] {
                if let Ok(result) = arithmetic(op, &a, &b, Timezone::UTC) {
                    let promised = arithmetic_type(op, a.atomic_type(), b.atomic_type());
                    assert_eq!(Some(result.atomic_type()), promised, "{a:?} {op} {b:?}");
                }
            }
        }
    }
}
