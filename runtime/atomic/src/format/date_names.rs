//! The names of months and weekdays, in lower case.

use super::Language;
use super::words::nth;

/// The name of a month, from 1.
pub(super) fn month(number: u64, language: Language) -> &'static str {
    let names = match language {
        Language::English => "january february march april may june july august september october november december",
        Language::German => "januar februar märz april mai juni juli august september oktober november dezember",
        Language::French => "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
        Language::Spanish => "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        Language::Italian => {
            "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre"
        }
    };
    nth(names, number - 1)
}

/// The name of a weekday, from 1 for Monday.
pub(super) fn weekday(number: u64, language: Language) -> &'static str {
    let names = match language {
        Language::English => "monday tuesday wednesday thursday friday saturday sunday",
        Language::German => "montag dienstag mittwoch donnerstag freitag samstag sonntag",
        Language::French => "lundi mardi mercredi jeudi vendredi samedi dimanche",
        Language::Spanish => "lunes martes miércoles jueves viernes sábado domingo",
        Language::Italian => "lunedì martedì mercoledì giovedì venerdì sabato domenica",
    };
    nth(names, number - 1)
}

/// The name of the era of a year.
pub(super) fn era(year: i64, language: Language) -> &'static str {
    let (before, after) = match language {
        Language::English => ("BC", "AD"),
        Language::German => ("v. Chr.", "n. Chr."),
        Language::French => ("av. J.-C.", "ap. J.-C."),
        Language::Spanish => ("a. C.", "d. C."),
        Language::Italian => ("a.C.", "d.C."),
    };
    if year > 0 { after } else { before }
}

/// Shortens a name to at most `max` characters, in the customary way where there is one.
pub(super) fn abbreviate(name: &str, min: usize, max: usize) -> &str {
    let customary = match name {
        _ if name.chars().count() <= max => return name,
        "wednesday" if max >= 4 && min <= 4 => return "weds",
        "tuesday" => 4,
        "thursday" => 5,
        _ => 3,
    };
    let length = customary.max(min).min(max);
    name.char_indices().nth(length).map_or(name, |(end, _)| &name[..end])
}
