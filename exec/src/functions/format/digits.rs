//! Decimal digit patterns, such as `#,##0` (Functions and Operators 3.1, section 4.6.1).

use xqc_xdm::regex::digit_value;

#[derive(Clone, Debug)]
pub(super) struct Digits {
    pub zero: char,
    pub mandatory: usize,
    pub optional: usize,
    /// Each separator, with the number of digits to its right.
    pub separators: Vec<(usize, char)>,
}

impl Digits {
    pub fn plain(mandatory: usize) -> Digits {
        Digits { zero: '0', mandatory, optional: 0, separators: Vec::new() }
    }

    /// Whether the token is meant as a digit pattern.
    pub fn is_pattern(token: &str) -> bool {
        token.chars().any(|c| digit_value(c).is_some())
    }

    /// An error says which rule the pattern breaks.
    pub fn parse(token: &str) -> Result<Digits, &'static str> {
        let mut digits = Digits::plain(0);
        for c in token.chars().rev() {
            if let Some(value) = digit_value(c) {
                let zero = char::from_u32(u32::from(c) - value).unwrap_or('0');
                if digits.optional > 0 {
                    return Err("`#` cannot follow a digit");
                } else if digits.mandatory > 0 && zero != digits.zero {
                    return Err("its digits are of different scripts");
                }
                digits.zero = zero;
                digits.mandatory += 1;
            } else if c == '#' {
                digits.optional += 1;
            } else if c.is_alphanumeric() {
                return Err("a letter cannot separate digits");
            } else {
                digits.separators.push((digits.len(), c));
            }
        }
        let positions = || digits.separators.iter().map(|separator| separator.0);
        let mut neighbours =
            [0].into_iter().chain(positions()).zip(positions().chain([digits.len()]));
        if neighbours.any(|(a, b)| a == b) {
            return Err("a separator needs a digit on each side");
        }
        Ok(digits)
    }

    pub fn len(&self) -> usize {
        self.mandatory + self.optional
    }

    /// Makes at least `width` digits mandatory.
    pub fn widen(&mut self, width: usize) {
        self.optional = self.len().saturating_sub(width.max(self.mandatory));
        self.mandatory = self.mandatory.max(width);
    }

    /// The size of a group and the separator, if the grouping is regular and so repeats.
    fn interval(&self) -> Option<(usize, char)> {
        let &(size, separator) = self.separators.first()?;
        let mut separators = self.separators.iter().zip(1..);
        let is_regular = separators.all(|(&found, count)| found == (size * count, separator));
        (is_regular && self.len() <= size * (self.separators.len() + 1))
            .then_some((size, separator))
    }

    /// Writes ASCII digits in this pattern, without their leading zeros.
    pub fn write(&self, out: &mut String, number: &str) {
        let (number, interval) = (number.trim_start_matches('0'), self.interval());
        let len = number.len().max(self.mandatory);
        let digits = std::iter::repeat_n(b'0', len - number.len()).chain(number.bytes());
        for (digit, remaining) in digits.zip((0..len).rev()) {
            out.extend(char::from_u32(u32::from(self.zero) + u32::from(digit - b'0')));
            out.extend(match interval {
                _ if remaining == 0 => None,
                Some((size, separator)) => (remaining % size == 0).then_some(separator),
                None => {
                    self.separators.iter().find(|found| found.0 == remaining).map(|found| found.1)
                }
            });
        }
    }

    /// Writes the digits of a fraction, for which the pattern is mirrored.
    pub fn write_fraction(&self, out: &mut String, fraction: &str) {
        let mut mirrored = String::new();
        self.write(&mut mirrored, &fraction.chars().rev().collect::<String>());
        out.extend(mirrored.chars().rev());
    }
}
