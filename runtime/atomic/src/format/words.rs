//! Numbers in lower-case words, cardinal and ordinal.
//!
//! The variant of an ordinal is either the ending wanted, such as `-er`, or the name of a CLDR rule set, such as
//! `%spellout-ordinal-feminine`.

use super::Language;

/// The word at a position in a list separated by spaces.
pub(super) fn nth(list: &'static str, index: u64) -> &'static str {
    list.split(' ').nth(index as usize).unwrap_or_default()
}

pub(super) fn spell(number: u64, language: Language, ordinal: Option<&str>) -> String {
    match (language, ordinal) {
        (Language::English, None) => english(number),
        (Language::English, Some(_)) => english_ordinal(number),
        (Language::German, None) => german(number),
        (Language::German, Some(variant)) => german_ordinal(number, variant),
        (Language::French, None) => french(number),
        (Language::French, Some(variant)) => french_ordinal(number, variant),
        (Language::Spanish, None) => spanish(number),
        (Language::Spanish, Some(variant)) => spanish_ordinal(number, variant),
        (Language::Italian, None) => italian(number),
        (Language::Italian, Some(variant)) => italian_ordinal(number, variant),
    }
}

/// What follows digits to make them an ordinal.
pub(super) fn ordinal_suffix(digits: &str, language: Language, variant: &str) -> &'static str {
    match (language, digits.as_bytes()) {
        (Language::English, [.., b'1', _]) => "th",
        (Language::English, [.., b'1']) => "st",
        (Language::English, [.., b'2']) => "nd",
        (Language::English, [.., b'3']) => "rd",
        (Language::English, _) => "th",
        (Language::German, _) => ".",
        (Language::French, b"1") if is_feminine(variant) => "re",
        (Language::French, b"1") => "er",
        (Language::French, _) => "e",
        _ if is_feminine(variant) => "ª",
        _ => "º",
    }
}

fn is_feminine(variant: &str) -> bool {
    variant.ends_with(['a', 'ª']) || variant.ends_with("re") || variant.contains("feminine")
}

/// The largest power of 1000 in a number of at least 1000, how often it goes in, and what is left.
fn split_thousands(number: u64) -> (u64, u64, u64) {
    let power = number.ilog10() / 3;
    (power.into(), number / 1000u64.pow(power), number % 1000u64.pow(power))
}

/// Joins the words for the rest, unless the rest is zero.
fn then(head: impl Into<String>, joiner: &str, rest: u64, spell: fn(u64) -> String) -> String {
    if rest == 0 { head.into() } else { head.into() + joiner + &spell(rest) }
}

/// Swaps the first of the endings that the word has.
fn replace_ending(word: &str, endings: &[(&str, &str)]) -> String {
    let swap = |(old, new): &(&str, &str)| word.strip_suffix(old).map(|stem| [stem, new].concat());
    endings.iter().find_map(swap).unwrap_or_else(|| word.to_owned())
}

fn english(number: u64) -> String {
    const SMALL: &str = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen \
                         fifteen sixteen seventeen eighteen nineteen";
    const TENS: &str = "twenty thirty forty fifty sixty seventy eighty ninety";
    match number {
        0..20 => nth(SMALL, number).into(),
        20..100 => then(nth(TENS, number / 10 - 2), "-", number % 10, english),
        100..1000 => then(english(number / 100) + " hundred", " and ", number % 100, english),
        _ => {
            let (power, count, rest) = split_thousands(number);
            let name = nth("thousand million billion trillion quadrillion quintillion", power - 1);
            then(english(count) + " " + name, if rest < 100 { " and " } else { " " }, rest, english)
        }
    }
}

fn english_ordinal(number: u64) -> String {
    let irregular = [("one", "first"), ("two", "second"), ("three", "third"), ("ve", "fth"), ("eight", "eighth")];
    replace_ending(&english(number), &[&irregular[..], &[("nine", "ninth"), ("y", "ieth"), ("", "th")]].concat())
}

fn german(number: u64) -> String {
    const SMALL: &str = "null eins zwei drei vier fünf sechs sieben acht neun zehn elf zwölf dreizehn vierzehn \
                         fünfzehn sechzehn siebzehn achtzehn neunzehn";
    const TENS: &str = "zwanzig dreißig vierzig fünfzig sechzig siebzig achtzig neunzig";
    let prefix = |count| replace_ending(&german(count), &[("eins", "ein")]);
    match number {
        0..20 => nth(SMALL, number).into(),
        20..100 if number.is_multiple_of(10) => nth(TENS, number / 10 - 2).into(),
        20..100 => prefix(number % 10) + "und" + nth(TENS, number / 10 - 2),
        100..1000 => then(prefix(number / 100) + "hundert", "", number % 100, german),
        1000..1_000_000 => then(prefix(number / 1000) + "tausend", "", number % 1000, german),
        _ => {
            let (power, count, rest) = split_thousands(number);
            let name = nth("million milliarde billion billiarde trillion", power - 2);
            let name = if count == 1 { name.into() } else { replace_ending(name, &[("e", "en"), ("", "en")]) };
            then(replace_ending(&german(count), &[("eins", "eine")]) + " " + &name, " ", rest, german)
        }
    }
}

fn german_ordinal(number: u64, variant: &str) -> String {
    let regular = if number == 0 || (1..20).contains(&(number % 100)) { "t" } else { "st" };
    let endings = [("eins", "erst"), ("drei", "dritt"), ("sieben", "siebt"), ("acht", "acht"), ("", regular)];
    let stem = replace_ending(&german(number), &endings);
    match (variant.strip_prefix('-'), variant.strip_prefix("%spellout-ordinal-")) {
        (Some(ending), _) => stem + ending,
        (_, Some(letter @ ("n" | "r" | "s" | "m"))) => stem + "e" + letter,
        _ => stem + "e",
    }
}

fn french(number: u64) -> String {
    const SMALL: &str = "zéro un deux trois quatre cinq six sept huit neuf dix onze douze treize quatorze quinze \
                         seize dix-sept dix-huit dix-neuf";
    match number {
        0..20 => nth(SMALL, number).into(),
        20..80 => {
            let tens = (number / 10).min(6);
            let joiner = if number % 10 == 1 { " et " } else { "-" };
            then(nth("vingt trente quarante cinquante soixante", tens - 2), joiner, number - tens * 10, french)
        }
        80 => "quatre-vingts".into(),
        81..100 => then("quatre-vingt", "-", number - 80, french),
        100..200 => then("cent", " ", number - 100, french),
        200..1000 if number.is_multiple_of(100) => french(number / 100) + " cents",
        200..1000 => then(french(number / 100) + " cent", " ", number % 100, french),
        1000..2000 => then("mille", " ", number - 1000, french),
        2000..1_000_000 => {
            then(replace_ending(&french(number / 1000), &[("ts", "t")]) + " mille", " ", number % 1000, french)
        }
        _ => {
            let (power, count, rest) = split_thousands(number);
            let name = nth("million milliard billion billiard trillion", power - 2);
            then(french(count) + " " + name + if count > 1 { "s" } else { "" }, " ", rest, french)
        }
    }
}

fn french_ordinal(number: u64, variant: &str) -> String {
    let endings = [("q", "qu"), ("f", "v"), ("e", ""), ("ts", "t"), ("ns", "n"), ("ds", "d")];
    match number {
        1 => if is_feminine(variant) { "première" } else { "premier" }.into(),
        _ => replace_ending(&french(number), &endings) + "ième",
    }
}

fn spanish(number: u64) -> String {
    const SMALL: &str = "cero uno dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince \
                         dieciséis diecisiete dieciocho diecinueve veinte veintiuno veintidós veintitrés \
                         veinticuatro veinticinco veintiséis veintisiete veintiocho veintinueve";
    const TENS: &str = "treinta cuarenta cincuenta sesenta setenta ochenta noventa";
    const HUNDREDS: &str = "ciento doscientos trescientos cuatrocientos quinientos seiscientos setecientos \
                            ochocientos novecientos";
    let prefix = |count| replace_ending(&spanish(count), &[("iuno", "iún"), ("uno", "un")]);
    match number {
        0..30 => nth(SMALL, number).into(),
        30..100 => then(nth(TENS, number / 10 - 3), " y ", number % 10, spanish),
        100 => "cien".into(),
        101..1000 => then(nth(HUNDREDS, number / 100 - 1), " ", number % 100, spanish),
        1000..2000 => then("mil", " ", number - 1000, spanish),
        2000..1_000_000 => then(prefix(number / 1000) + " mil", " ", number % 1000, spanish),
        _ => {
            let power = number.ilog10() / 6;
            let (count, rest) = (number / 1_000_000u64.pow(power), number % 1_000_000u64.pow(power));
            let stem = nth("mill bill trill", u64::from(power) - 1);
            then(prefix(count) + " " + stem + if count > 1 { "ones" } else { "ón" }, " ", rest, spanish)
        }
    }
}

fn spanish_ordinal(number: u64, variant: &str) -> String {
    const STEMS: [&str; 4] = [
        "primer segund tercer cuart quint sext séptim octav noven",
        "décim vigésim trigésim cuadragésim quincuagésim sexagésim septuagésim octogésim nonagésim",
        "centésim ducentésim tricentésim cuadringentésim quingentésim sexcentésim septingentésim octingentésim \
         noningentésim",
        "milésim dosmilésim tresmilésim cuatromilésim cincomilésim seismilésim sietemilésim ochomilésim nuevemilésim",
    ];
    // Beyond these, Spanish uses the cardinal.
    if !(1..10_000).contains(&number) {
        return spanish(number);
    }
    let ending = if is_feminine(variant) { "a" } else { "o" };
    let word = |place: u32| {
        Some([nth(STEMS[place as usize], (number / 10u64.pow(place) % 10).checked_sub(1)?), ending].concat())
    };
    (0..4).rev().filter_map(word).collect::<Vec<_>>().join(" ")
}

fn italian(number: u64) -> String {
    let words = italian_unaccented(number);
    if number > 20 { replace_ending(&words, &[(" tre", " tre"), ("tre", "tré")]) } else { words }
}

fn italian_unaccented(number: u64) -> String {
    const SMALL: &str = "zero uno due tre quattro cinque sei sette otto nove dieci undici dodici tredici quattordici \
                         quindici sedici diciassette diciotto diciannove";
    let spell = italian_unaccented;
    match number {
        0..20 => nth(SMALL, number).into(),
        20..100 => {
            let tens = nth("venti trenta quaranta cinquanta sessanta settanta ottanta novanta", number / 10 - 2);
            then(&tens[..tens.len() - usize::from(matches!(number % 10, 1 | 8))], "", number % 10, spell)
        }
        100..1000 => {
            let count = if number < 200 { String::new() } else { spell(number / 100) };
            then(count + if number / 10 % 10 == 8 { "cent" } else { "cento" }, "", number % 100, spell)
        }
        1000..2000 => then("mille", "", number - 1000, spell),
        2000..1_000_000 => then(spell(number / 1000) + "mila", "", number % 1000, spell),
        _ => match split_thousands(number) {
            (power, 1, rest) => {
                then(["un ", nth("milione miliardo bilione biliardo trilione", power - 2)].concat(), " ", rest, spell)
            }
            (power, count, rest) => then(
                spell(count) + " " + nth("milioni miliardi bilioni biliardi trilioni", power - 2),
                " ",
                rest,
                spell,
            ),
        },
    }
}

fn italian_ordinal(number: u64, variant: &str) -> String {
    let endings = [("tre", "tre"), ("sei", "sei"), ("mila", "mill"), ("a", ""), ("e", ""), ("i", ""), ("o", "")];
    let stem = match number {
        1..=10 => nth("prim second terz quart quint sest settim ottav non decim", number - 1).into(),
        _ => replace_ending(&italian_unaccented(number), &endings) + "esim",
    };
    stem + if is_feminine(variant) { "a" } else { "o" }
}
