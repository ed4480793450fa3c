//! Decimal digit patterns such as `#,##0`, in any of Unicode's digit families. F&O 3.1 §4.6.1.

/// The zero of each family of decimal digits (general category Nd), in order.
const ZEROS: &[u32] = &[
    0x30, 0x660, 0x6F0, 0x7C0, 0x966, 0x9E6, 0xA66, 0xAE6, 0xB66, 0xBE6, 0xC66, 0xCE6, 0xD66, 0xDE6, 0xE50, 0xED0,
    0xF20, 0x1040, 0x1090, 0x17E0, 0x1810, 0x1946, 0x19D0, 0x1A80, 0x1A90, 0x1B50, 0x1BB0, 0x1C40, 0x1C50, 0xA620,
    0xA8D0, 0xA900, 0xA9D0, 0xA9F0, 0xAA50, 0xABF0, 0xFF10, 0x104A0, 0x10D30, 0x10D40, 0x11066, 0x110F0, 0x11136,
    0x111D0, 0x112F0, 0x11450, 0x114D0, 0x11650, 0x116C0, 0x116D0, 0x116DA, 0x11730, 0x118E0, 0x11950, 0x11BF0,
    0x11C50, 0x11D50, 0x11DA0, 0x11F50, 0x16130, 0x16A60, 0x16AC0, 0x16B50, 0x16D70, 0x1CCF0, 0x1D7CE, 0x1D7D8,
    0x1D7E2, 0x1D7EC, 0x1D7F6, 0x1E140, 0x1E2F0, 0x1E4F0, 0x1E5F1, 0x1E950, 0x1FBF0,
];

/// The zero of the family that a decimal digit belongs to.
pub fn zero_of(c: char) -> Option<char> {
    let zero = *ZEROS[..ZEROS.partition_point(|&zero| zero <= c as u32)].last()?;
    char::from_u32(zero).filter(|_| c as u32 - zero < 10)
}

/// An ASCII digit in the family of `zero`.
#[inline]
pub(super) fn localize(digit: u8, zero: char) -> char {
    char::from_u32(zero as u32 + u32::from(digit - b'0')).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// Where separators go, counted in digits from the right.
#[derive(Clone, Debug)]
pub(super) enum Grouping {
    Regular(usize, String),
    Fixed(Vec<(usize, char)>),
}

impl Grouping {
    /// Separators repeat leftwards if they are all alike and evenly spaced over the pattern's `width` digits.
    pub fn of(separators: Vec<(usize, char)>, width: usize) -> Grouping {
        match separators.iter().min() {
            Some(&(size @ 1.., mark))
                if separators.iter().all(|&(at, other)| at % size == 0 && other == mark)
                    && (size..width).step_by(size).all(|at| separators.contains(&(at, mark))) =>
            {
                Grouping::Regular(size, mark.into())
            }
            _ => Grouping::Fixed(separators),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct DigitPattern {
    pub zero: char,
    pub mandatory: usize,
    pub optional: usize,
    pub grouping: Grouping,
}

impl DigitPattern {
    pub fn plain(mandatory: usize) -> DigitPattern {
        DigitPattern { zero: '0', mandatory, optional: 0, grouping: Grouping::Fixed(Vec::new()) }
    }

    /// Parses a token that holds a decimal digit. The error says what is wrong with it.
    pub fn parse(token: &str) -> Result<DigitPattern, &'static str> {
        let (mut family, mut mandatory, mut optional, mut separators) = (None, 0, 0, Vec::<(usize, char)>::new());
        for c in token.chars().rev() {
            match zero_of(c) {
                Some(_) if optional > 0 => return Err("an optional digit is nearer the units than a mandatory one"),
                Some(zero) if *family.get_or_insert(zero) != zero => return Err("it mixes digit families"),
                Some(_) => mandatory += 1,
                None if c == '#' => optional += 1,
                None if crate::chars::is_alphanumeric(c) => return Err("it mixes digits and letters"),
                None if separators.last().map_or(0, |last| last.0) == mandatory + optional => {
                    return Err("a grouping separator is not between digits");
                }
                None => separators.push((mandatory + optional, c)),
            }
        }
        if separators.last().is_some_and(|last| last.0 == mandatory + optional) {
            return Err("a grouping separator is not between digits");
        }
        let zero = family.ok_or("it has no mandatory digit")?;
        Ok(DigitPattern { zero, mandatory, optional, grouping: Grouping::of(separators, mandatory + optional) })
    }

    /// Appends ASCII digits, padded, grouped and moved to the pattern's family.
    pub fn write(&self, digits: &str, out: &mut String) {
        let width = digits.len().max(self.mandatory);
        for (index, digit) in std::iter::repeat_n(b'0', width - digits.len()).chain(digits.bytes()).enumerate() {
            out.push(localize(digit, self.zero));
            let left = width - index - 1;
            match &self.grouping {
                Grouping::Regular(size, mark) if left > 0 && left.is_multiple_of(*size) => out.push_str(mark),
                Grouping::Regular(..) => {}
                Grouping::Fixed(marks) => out.extend(marks.iter().find(|mark| mark.0 == left).map(|mark| mark.1)),
            }
        }
    }
}
