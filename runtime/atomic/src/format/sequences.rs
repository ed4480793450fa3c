//! Numbering sequences other than decimal digits and words: alphabets, traditional numerals and symbols.

/// A sequence that can write some range of numbers.
#[derive(Clone, Copy, Debug)]
pub(super) enum Sequence {
    /// Counts a, b, … z, aa, ab.
    Alphabet(&'static str),
    Roman {
        upper: bool,
    },
    /// Nine letters each for the units, the tens and the hundreds.
    Additive(&'static str),
    Hebrew,
    Han,
    /// One character for each number: the zero, if any, and the runs that count on from one.
    Symbols(Option<char>, &'static [(char, char)]),
}

const ALPHABETS: &[&str] = &[
    "abcdefghijklmnopqrstuvwxyz",
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
    "αβγδεζηθικλμνξοπρςστυφχψω",
    "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ",
    "абвгдежзиклмнопрстуфхцчшщыэюя",
    "АБВГДЕЖЗИКЛМНОПРСТУФХЦЧШЩЫЭЮЯ",
    "אבגדהוזחטיכלמנסעפצקרשת",
    "あいうえおかきくけこさしすせそたちつてとなにぬねのはひふへほまみむめもやゆよらりるれろわをん",
    "アイウエオカキクケコサシスセソタチツテトナニヌネノハヒフヘホマミムメモヤユヨラリルレロワヲン",
    "いろはにほへとちりぬるをわかよたれそつねならむうゐのおくやまけふこえてあさきゆめみしゑひもせす",
    "イロハニホヘトチリヌルヲワカヨタレソツネナラムウヰノオクヤマケフコエテアサキユメミシヱヒモセス",
    "ⓐⓑⓒⓓⓔⓕⓖⓗⓘⓙⓚⓛⓜⓝⓞⓟⓠⓡⓢⓣⓤⓥⓦⓧⓨⓩ",
    "ⒶⒷⒸⒹⒺⒻⒼⒽⒾⒿⓀⓁⓂⓃⓄⓅⓆⓇⓈⓉⓊⓋⓌⓍⓎⓏ",
];

/// Old Slavic and Georgian numerals.
const ADDITIVE: &[&str] = &["авгдеѕзиѳіклмнѯопчрстуфхѱѡц", "აბგდევზჱთიკლმნჲოპჟრსტჳფქღყშჩცძწჭხჴჯჰ"];

type Symbols = (Option<char>, &'static [(char, char)]);

const SYMBOLS: &[Symbols] = &[
    (Some('⓪'), &[('①', '⑳'), ('㉑', '㉟'), ('㊱', '㊿')]),
    (None, &[('⑴', '⒇')]),
    (Some('\u{1F100}'), &[('⒈', '⒛')]),
    (None, &[('⓵', '⓾')]),
    (Some('⓿'), &[('❶', '❿'), ('⓫', '⓴')]),
    (Some('\u{1F10B}'), &[('➀', '➉')]),
    (Some('\u{1F10C}'), &[('➊', '➓')]),
    (None, &[('㈠', '㈩')]),
    (None, &[('㊀', '㊉')]),
    (None, &[('Ⅰ', 'Ⅻ')]),
    (None, &[('ⅰ', 'ⅻ')]),
    (None, &[('\u{1369}', '\u{1372}')]),                // Ethiopic
    (None, &[('\u{10107}', '\u{10110}')]),              // Aegean
    (None, &[('\u{102E1}', '\u{102EA}')]),              // Coptic epact
    (None, &[('\u{10E60}', '\u{10E69}')]),              // Rumi
    (None, &[('\u{11052}', '\u{1105B}')]),              // Brahmi
    (None, &[('\u{111E1}', '\u{111EA}')]),              // Archaic Sinhala
    (None, &[('\u{1D360}', '\u{1D368}')]),              // Counting rods
    (None, &[('\u{1E8C7}', '\u{1E8CF}')]),              // Mende Kikakui
    (Some('\u{1F101}'), &[('\u{1F102}', '\u{1F10A}')]), // Digit and comma
];

impl Sequence {
    /// The sequence that begins with `first`. `traditional` chooses where a letter begins two.
    pub fn starting_with(first: char, traditional: Option<bool>) -> Option<Sequence> {
        let alphabet = ALPHABETS.iter().find(|letters| letters.starts_with(first)).copied().map(Sequence::Alphabet);
        let numerals = match first {
            'i' | 'I' => Some(Sequence::Roman { upper: first == 'I' }),
            'א' => Some(Sequence::Hebrew),
            '一' => Some(Sequence::Han),
            _ => ADDITIVE.iter().find(|letters| letters.starts_with(first)).copied().map(Sequence::Additive),
        };
        let symbols = || SYMBOLS.iter().find(|set| set.1[0].0 == first).map(|set| Sequence::Symbols(set.0, set.1));
        if traditional == Some(true) { numerals.or(alphabet) } else { alphabet.or(numerals) }.or_else(symbols)
    }

    /// Appends a number, or returns `None` and appends nothing if it is out of range.
    pub fn write(self, number: u64, out: &mut String) -> Option<()> {
        match self {
            Sequence::Symbols(zero, _) if number == 0 => out.push(zero?),
            Sequence::Han if number == 0 => out.push('〇'),
            _ if number == 0 => return None,
            Sequence::Symbols(_, runs) => {
                out.push(runs.iter().flat_map(|run| run.0..=run.1).nth(usize::try_from(number - 1).ok()?)?);
            }
            Sequence::Alphabet(letters) => {
                let (start, base, mut rest) = (out.len(), letters.chars().count() as u64, number);
                while rest > 0 {
                    out.insert(start, letters.chars().nth(((rest - 1) % base) as usize)?);
                    rest = (rest - 1) / base;
                }
            }
            Sequence::Roman { upper } if number < 10_000 => write_roman(number, upper, out),
            Sequence::Additive(letters) if number.ilog10() < letters.chars().count() as u32 / 9 => {
                write_additive(letters, number, out);
            }
            Sequence::Hebrew if number < 1000 => write_hebrew(number, out),
            Sequence::Han if number < 10u64.pow(16) => write_han(number, out),
            _ => return None,
        }
        Some(())
    }
}

fn write_roman(mut number: u64, upper: bool, out: &mut String) {
    const VALUES: [u64; 13] = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    const NUMERALS: [&str; 13] = ["m", "cm", "d", "cd", "c", "xc", "l", "xl", "x", "ix", "v", "iv", "i"];
    let start = out.len();
    for (value, numeral) in VALUES.into_iter().zip(NUMERALS) {
        out.extend(std::iter::repeat_n(numeral, (number / value) as usize));
        number %= value;
    }
    if upper {
        out[start..].make_ascii_uppercase();
    }
}

fn write_additive(letters: &str, number: u64, out: &mut String) {
    for place in (0..4).rev() {
        if let digit @ 1.. = number / 10u64.pow(place) % 10 {
            out.extend(letters.chars().nth(place as usize * 9 + digit as usize - 1));
        }
    }
}

fn write_hebrew(number: u64, out: &mut String) {
    const LETTERS: &str = "אבגדהוזחטיכלמנסעפצקרש";
    out.extend(std::iter::repeat_n('ת', (number / 400) as usize));
    // By custom, 15 and 16 are written as 9 + 6 and 9 + 7.
    let rest = number % 400;
    let parts = if matches!(rest % 100, 15 | 16) { [rest - rest % 100 + 9, rest % 100 - 9] } else { [rest, 0] };
    parts.into_iter().for_each(|part| write_additive(LETTERS, part, out));
}

fn write_han(number: u64, out: &mut String) {
    for (power, myriad) in [(12, "兆"), (8, "億"), (4, "万"), (0, "")] {
        let group = number / 10u64.pow(power) % 10_000;
        for (value, unit) in [(1000, "千"), (100, "百"), (10, "十"), (1, "")] {
            let digit = (group / value % 10) as usize;
            if digit > 1 || (digit == 1 && value == 1) {
                out.extend("一二三四五六七八九".chars().nth(digit - 1));
            }
            out.push_str(if digit > 0 { unit } else { "" });
        }
        out.push_str(if group > 0 { myriad } else { "" });
    }
}
