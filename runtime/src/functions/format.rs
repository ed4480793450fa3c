//! The formatting functions. F&O 3.1 §4.6, §4.7 and §9.8.

use flong_atomic::format::{DateOptions, DatePicture, IntegerPicture, NumberPicture};
use flong_atomic::{Atomic, Result, Str, err};
use flong_sef::DecimalFormat;

use super::{Site, resolve_name};

functions! {
    #[signature(
        "fn:format-integer($value as xs:integer?, $picture as xs:string, $lang as xs:string? := absent) as xs:string",
        PURE
    )]
    fn format_integer(site: Site, value: Option<Atomic>, picture: Str, language: Str) -> Result<String> {
        let Some(value) = value else { return Ok(String::new()) };
        Ok(site.prepared([&picture, ""], || IntegerPicture::parse(&picture))?.format(&value, &language))
    }

    #[signature(
        "fn:format-number($value as xs:numeric?, $picture as xs:string, \
         $decimal-format-name as xs:string? := absent) as xs:string",
        ENVIRONMENT
    )]
    fn format_number(site: Site, value: Option<Atomic>, picture: Str, name: Option<Str>) -> Result<String> {
        let prepare = || NumberPicture::parse(&picture, &decimal_format(site, name.as_deref())?, site.state.program.follows_xslt1());
        // No name has a NUL, so the unnamed format has a key of its own.
        let picture = site.prepared([&picture, name.as_deref().unwrap_or("\0")], prepare)?;
        picture.format(&value.unwrap_or(Atomic::Double(f64::NAN)))
    }

    #[signature(
        "fn:format-dateTime($value as xs:dateTime?, $picture as xs:string, $language as xs:string? := absent, \
         $calendar as xs:string?, $place as xs:string?) as xs:string?",
        PURE
    )]
    fn format_date_time(
        site: Site,
        value: Option<Atomic>,
        picture: Str,
        language: Str,
        calendar: Option<Str>,
        place: Str,
    ) -> Result<Option<String>> {
        format_point(site, value, &picture, &language, calendar.as_deref(), &place)
    }

    #[signature(
        "fn:format-date($value as xs:date?, $picture as xs:string, $language as xs:string? := absent, \
         $calendar as xs:string?, $place as xs:string?) as xs:string?",
        PURE
    )]
    fn format_date(
        site: Site,
        value: Option<Atomic>,
        picture: Str,
        language: Str,
        calendar: Option<Str>,
        place: Str,
    ) -> Result<Option<String>> {
        format_point(site, value, &picture, &language, calendar.as_deref(), &place)
    }

    #[signature(
        "fn:format-time($value as xs:time?, $picture as xs:string, $language as xs:string? := absent, \
         $calendar as xs:string?, $place as xs:string?) as xs:string?",
        PURE
    )]
    fn format_time(
        site: Site,
        value: Option<Atomic>,
        picture: Str,
        language: Str,
        calendar: Option<Str>,
        place: Str,
    ) -> Result<Option<String>> {
        format_point(site, value, &picture, &language, calendar.as_deref(), &place)
    }
}

fn decimal_format(site: Site, name: Option<&str>) -> Result<DecimalFormat> {
    let unknown = || err!(FODF1280, "there is no decimal format named {:?}", name.unwrap_or_default());
    let wanted = name.map(|name| resolve_name(name, &site.call.statics, "").ok_or_else(unknown)).transpose()?;
    let package = site.state.program.sheet.packages.get(site.call.statics.package.index());
    match package.and_then(|package| package.decimal_formats.iter().find(|entry| entry.0 == wanted)) {
        Some((_, format)) => Ok(format.clone()),
        None if wanted.is_none() => Ok(DecimalFormat::default()),
        None => Err(unknown()),
    }
}

fn format_point(
    site: Site,
    value: Option<Atomic>,
    picture: &str,
    language: &str,
    calendar: Option<&str>,
    place: &str,
) -> Result<Option<String>> {
    let Some(Atomic::DateTime(value, kind)) = value else { return Ok(None) };
    let unknown = |name| err!(FOFD1340, "{name:?} does not name a calendar");
    let calendar = calendar.filter(|name| !name.is_empty());
    let calendar =
        calendar.map(|name| resolve_name(name, &site.call.statics, "").ok_or_else(|| unknown(name))).transpose()?;
    let calendar = calendar.map(|name| name.eqname());
    let options = DateOptions { language: Some(language), calendar: calendar.as_deref(), place: Some(place) };
    site.prepared([picture, ""], || DatePicture::parse(picture))?.format(value, kind, &options).map(Some)
}
