//! Splitting interleaves into factors that can be compared one by one.
//!
//! If no item is in two of the alphabets, a shuffle of `a₁ & … & aₙ` is in `b₁ & … & bₙ` exactly when
//! each projection is in its `bᵢ`. An interleave then behaves like a tuple, and its 2ⁿ states are
//! never visited.

use super::clause::ClauseIndex;
use super::{Type, Types};

/// `positive \ (negative₁ | negative₂ | …)`, each a tuple with the same factors.
#[derive(Clone)]
pub(super) struct Factors {
    pub positive: Vec<Type>,
    pub negatives: Vec<Vec<Type>>,
}

impl Types {
    /// The factors of `⋂ positives \ ⋃ negatives`, if there are several.
    pub(super) fn factor(&self, positives: &[Type], negatives: &[Type]) -> Option<Factors> {
        let rows: Vec<Vec<Type>> =
            positives.iter().chain(negatives).map(|&it| self.interleave_parts(it)).collect();
        if rows.iter().all(|row| row.len() == 1) {
            return None;
        }
        let mut parts: Vec<Type> =
            rows.iter().flatten().copied().filter(|&it| it != Type::EMPTY).collect();
        parts.sort_unstable();
        parts.dedup();
        let (count, factor_of) = self.connect(&parts);
        if count < 2 {
            return None;
        }
        let tuple = |row: &Vec<Type>| {
            let mut factors = vec![Vec::new(); count];
            for part in row {
                if let Ok(number) = parts.binary_search(part) {
                    factors[factor_of[number]].push(*part);
                }
            }
            factors.into_iter().map(|parts| self.interleave(parts)).collect::<Vec<Type>>()
        };
        let mut tuples: Vec<Vec<Type>> = rows.iter().map(tuple).collect();
        let negatives = tuples.split_off(positives.len());
        let positive =
            (0..count).map(|factor| self.lazy_intersection(tuples.iter().map(|it| it[factor])));
        Some(Factors { positive: positive.collect(), negatives })
    }

    /// Numbers the groups of parts that are linked by items they may share.
    fn connect(&self, parts: &[Type]) -> (usize, Vec<usize>) {
        fn find(links: &mut [usize], mut part: usize) -> usize {
            while links[part] != part {
                links[part] = links[links[part]];
                part = links[part];
            }
            part
        }
        let mut links: Vec<usize> = (0..parts.len()).collect();
        let mut index = ClauseIndex::default();
        for (number, &part) in parts.iter().enumerate() {
            let alphabet = self.clauses_of(self.alphabet(part));
            for (_, other) in alphabet.iter().flat_map(|&clause| index.overlapping(self, clause)) {
                let (own, other) = (find(&mut links, number), find(&mut links, other));
                links[own.max(other)] = own.min(other);
            }
            alphabet.iter().for_each(|&clause| index.insert(self, clause, number));
        }
        let (mut count, mut groups) = (0, vec![0; parts.len()]);
        for number in 0..parts.len() {
            let first = find(&mut links, number);
            groups[number] = if first == number { count } else { groups[first] };
            count += usize::from(first == number);
        }
        (count, groups)
    }
}
